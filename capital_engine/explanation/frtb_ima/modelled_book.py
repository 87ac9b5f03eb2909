"""What every part of the explanation starts from: the stored result, and the rows of the modelled desks."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.columns import Floats
from capital_engine.explanation.phrases import Phrase
from capital_engine.explanation.steps import Step
from capital_engine.explanation.tracing import Tracer
from capital_engine.frtb_ima.figures import ImaResult
from capital_engine.frtb_ima.rules import rules_of
from capital_engine.rules.ima_rules import ImaRules


@dataclass(frozen=True, eq=False)
class ModelledBook:
    run: StoredRun
    result: ImaResult
    of_bank: Tracer
    asked: str = ""  # the figure to open. Without one, whatever is long or costly is left folded

    @property
    def rules(self) -> ImaRules:
        return rules_of(self.run.rulebook)

    @cached_property
    def tracer(self) -> Tracer:
        return self.of_bank.of_desks(self.result.day.division.desks)

    def is_asked(self, *paths: str) -> bool:
        """A path may have slashes for dots."""
        return self.asked.replace("/", ".") in (path.replace("/", ".") for path in paths)

    def on_request(self, step: Step, count: int, parts: Callable[[], Iterable[Step]]) -> Step:
        """With its parts if a figure is being opened, and otherwise with only their number."""
        return replace(step, parts=tuple(parts())) if self.asked else replace(step, parts_hidden=count)

    def by_position(self, total: float, shares: Floats) -> tuple[Step, ...]:
        positions = self.tracer.by_position(shares)
        return (Step(Phrase("By position"), total, positions),) if positions else ()
