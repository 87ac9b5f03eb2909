"""From a charge to RWA and to the capital ratios."""

from collections.abc import Iterator

from capital_engine.calculation.adequacy import Adequacy
from capital_engine.calculation.requirements import RATIO_NAMES
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.domain.capital import OTHER_MARKET_CHARGE
from capital_engine.domain.provenance import LoadRecord
from capital_engine.explanation.phrases import Phrase, approach_name
from capital_engine.explanation.steps import Origin, Step, figure_step

_SUBTRACTED = ("deductions", "trading_book_credit_rwa")


class RatioSteps:
    """Under one approach. `load` is that of the run's capital figures."""

    def __init__(self, run: StoredRun, figures: Adequacy, charge: Step, load: LoadRecord | None) -> None:
        self._run, self._figures, self._charge, self._load = run, figures, charge, load
        self._capital, self._rule = run.result.capital, run.rulebook.capital.reference
        self._path, self._approach = f"adequacy.{figures.approach}", approach_name(run.rulebook, figures.approach)

    def car(self) -> Step:
        """Without capital figures there is only the market RWA."""
        if self._capital is None:
            return self._market_rwa()
        label = Phrase("CAR, {approach} approach = capital / RWA", approach=self._approach)
        return self._step("car_pct", label, self._total_capital(), self._total_rwa(), self._headroom())

    def others(self, *, rwa_open: bool) -> Iterator[Step]:
        """The narrower ratios and the surplus. Unless `rwa_open`, RWA shows only its total, as CAR has its steps."""
        if self._capital is None:
            return
        rwa = self._total_rwa() if rwa_open else self._total_rwa().to_depth(0)
        cet1 = Step(Phrase("CET1 capital"), self._capital.cet1_capital, self._items("cet1", "deductions"))
        label = Phrase("CET1 ratio, {approach} approach = CET1 capital / RWA", approach=self._approach)
        yield self._step("cet1_pct", label, cet1, rwa)

        items = self._items("cet1", "additional_tier1", "deductions")
        tier1 = Step(Phrase("Tier 1 capital"), self._capital.tier1_capital, items)
        label = Phrase("Tier 1 ratio, {approach} approach = Tier 1 capital / RWA", approach=self._approach)
        yield self._step("tier1_pct", label, tier1, rwa)

        is_the_banks = self._run.settings.rules.minimum_car_pct
        label = Phrase("Minimum CAR, from capital.toml" if is_the_banks else "Minimum CAR, from the rulebook")
        minimum = self._step("minimum_car_pct", label)
        label = Phrase("Surplus, {approach} approach = capital − minimum CAR × RWA", approach=self._approach)
        yield self._step("surplus", label, self._total_capital(), minimum, rwa)

    def _step(self, name: str, label: str, *parts: Step) -> Step:
        path = "adequacy.{approach}." + name
        return figure_step(self._run, path, label, *parts, rule=self._rule, approach=self._figures.approach)

    def _market_rwa(self) -> Step:
        label = Phrase("Market RWA = {multiplier:g} × charges", multiplier=self._run.rulebook.capital.rwa_multiplier)
        return self._step("market_rwa", label, *self._items(OTHER_MARKET_CHARGE), self._charge)

    def _total_rwa(self) -> Step:
        parts = (*self._items("credit_rwa", "trading_book_credit_rwa", "operational_rwa"), self._market_rwa())
        return Step(Phrase("Total RWA"), self._figures.total_rwa, parts, f"{self._path}.total_rwa")

    def _total_capital(self) -> Step:
        assert self._capital is not None
        items = self._items("cet1", "additional_tier1", "tier2", "deductions")
        return Step(Phrase("Total capital"), self._capital.total_capital, items)

    def _headroom(self) -> Step:
        found = self._run.requirements(self._figures)
        tiers = tuple(
            Step(
                Phrase(
                    "{name} of {ratio:.2f}% over {minimum:g}% and {buffer:g}% of buffers",
                    name=Phrase(RATIO_NAMES[each.tier]),
                    ratio=each.ratio_pct,
                    minimum=each.minimum_pct,
                    buffer=each.buffer_pct,
                ),
                each.headroom_over_buffer,
                figure=f"{self._path}.requirements.{each.tier}.headroom_over_buffer",
            )
            for each in found
        )
        least = min((each.headroom_over_buffer for each in found), default=None)
        return Step(Phrase("Headroom: the least of"), least, tiers, rule=self._rule)

    def _items(self, *names: str) -> tuple[Step, ...]:
        if self._capital is None or self._load is None:
            return ()
        return tuple(
            Step(
                Phrase("{item} {label}", item=Phrase(each.item), label=each.label) if each.label else Phrase(each.item),
                float(-each.amount if each.item in _SUBTRACTED else each.amount),
                origin=Origin.of(self._load, [each.file_row]),
            )
            for each in self._capital.items
            if each.item in names
        )
