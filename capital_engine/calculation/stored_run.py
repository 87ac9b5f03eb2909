"""A result with the record and rules that go with it: what the store gives, and reports take."""

from dataclasses import dataclass, field

from capital_engine.calculation.adequacy import Adequacy
from capital_engine.calculation.breaches import Breaches, breaches_of
from capital_engine.calculation.limits import LimitUse, limit_uses
from capital_engine.calculation.requirements import Requirement, requirements
from capital_engine.calculation.result import RunResult
from capital_engine.domain.acknowledgements import Acknowledgements
from capital_engine.domain.provenance import RunRecord
from capital_engine.domain.settings import Settings
from capital_engine.rules.rulebook import Rulebook


@dataclass(frozen=True, eq=False)
class StoredRun:
    record: RunRecord
    result: RunResult
    settings: Settings
    rulebook: Rulebook
    acknowledgements: Acknowledgements = field(default_factory=Acknowledgements)  # as they stand now

    def requirements(self, adequacy: Adequacy) -> tuple[Requirement, ...]:
        """Each tier's minimum, buffer and headroom under one approach."""
        return requirements(self.result.capital, adequacy.total_rwa, self.settings.rules, self.rulebook.capital)

    @property
    def limits(self) -> tuple[LimitUse, ...]:
        return limit_uses(self.result, self.settings.limits)

    @property
    def breaches(self) -> Breaches:
        return breaches_of(self.result, self.settings, self.rulebook)
