"""What the engine asks of an approach to capital. Amounts are in the reporting currency."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, Protocol, TypeVar

from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.track_record import PriorRun, Recorded, TrackRecord
from capital_engine.domain.columns import Floats, group, sum_by, texts
from capital_engine.domain.errors import Notice
from capital_engine.domain.series import SeriesKey
from capital_engine.frtb.charge import FrtbSources
from capital_engine.pricing.valuation import Valuation
from capital_engine.revaluation.trials import Trials
from capital_engine.rules.rulebook import Rulebook
from capital_engine.standardised.specific_risk import SpecificRates


class Charged(Protocol):
    @property
    def charge(self) -> float: ...


Figures = TypeVar("Figures")
Result = TypeVar("Result", bound=Charged)


@dataclass(frozen=True, eq=False)
class ValuedDay:
    """What every approach starts from."""

    snapshot: Snapshot
    valuation: Valuation
    specific_per_unit: SpecificRates  # which both the ladder and the internal model charge

    @cached_property
    def frtb_sources(self) -> FrtbSources:
        """Which both of FRTB's approaches charge."""
        snapshot = self.snapshot
        return FrtbSources(self.valuation, snapshot.tables.get("sensitivities"), snapshot.settings, snapshot.rulebook)

    def loaded_by_desk(self, by_source: Floats) -> dict[str, float]:
        """Of a figure that each of those sources has, the total of each desk's loaded rows."""
        sources = self.frtb_sources
        desks, desk = group(sources.loaded.desk if sources.loaded else texts([]))
        return dict(zip(desks.tolist(), sum_by(desk, by_source[sources.first_row :], len(desks)).tolist(), strict=True))


@dataclass(frozen=True, eq=False)
class ModelledGradients:
    """For a charge that models some desks, where a unit adds something else than it does on the others."""

    desks: tuple[str, ...]
    quantity: Floats  # theirs, by instrument
    by_figure: Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class Gradients:
    """What it takes to share a charge out."""

    # For each figure that the charge is a weighted sum of: its derivative by each instrument's quantity.
    by_figure: Mapping[str, Floats]
    # By figure and then by desk: the shares of rows that are not positions.
    loaded: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    modelled: ModelledGradients | None = None


@dataclass(frozen=True, eq=False)
class Measured(Generic[Figures]):
    figures: Figures
    notices: tuple[Notice, ...] = ()
    # For each of the approach's `desk_figures`: that figure of each desk standing alone, in the book's order.
    by_desk: Mapping[str, Sequence[float]] = field(default_factory=dict)
    gradients: Gradients | None = None  # None if the charge is not shared out


@dataclass(frozen=True, eq=False)
class Concluded(Generic[Result]):
    result: Result
    notices: tuple[Notice, ...] = ()
    record: Sequence[Recorded] = ()  # what its later runs are to have of this one, for the bank and for any desks
    # What earlier days add to each desk's share of the charge, beyond the shares of its positions today.
    desk_shifts: Mapping[str, float] = field(default_factory=dict)


class Approach(Protocol[Figures, Result]):
    name: str  # as in `rules.approaches`, the run's JSON and `RunResult`
    needs_all_sources: bool  # whether every leg must have its curve or price history, even if it is priced
    desk_figures: tuple[str, ...]  # its keys under `books.<desk>`; the one called `name` is the desk's charge
    backtests_last_book: bool = False  # whether `conclude` needs the last run's portfolio, and the market since

    def looks_back_first(self, snapshot: Snapshot) -> bool:
        """Whether earlier runs bear on how the day is measured, and so it has the next two methods."""
        return False

    def prepared(self, snapshot: Snapshot, record: TrackRecord) -> Snapshot:
        """With what `measure` must know of the earlier runs."""
        return snapshot

    def prepared_like(self, snapshot: Snapshot, earlier: Result) -> Snapshot:
        """The same, as `earlier` found it; for `audit diff`."""
        return snapshot

    def measure(self, day: ValuedDay) -> Measured[Figures]:
        """The costly half. It sees no earlier run, so any worker can do it."""

    def runs_to_look_at(self, rulebook: Rulebook) -> int:
        """The most earlier runs that could bear on its charge."""

    def runs_needed(self, runs: Sequence[PriorRun], rulebook: Rulebook) -> int | None:
        """How many of the latest of those fill its record; None if all of them do not.

        A correction to an older day then leaves the run up to date.
        """
        return self.runs_to_look_at(rulebook) if len(runs) >= self.runs_to_look_at(rulebook) else None

    def loaded_record(self, snapshot: Snapshot) -> set[SeriesKey]:
        """The loaded series that `conclude` reads, such as profit and loss. They are in the record's `market`."""
        return set()

    def conclude(self, figures: Figures, snapshot: Snapshot, record: TrackRecord) -> Concluded[Result]:
        """The cheap half, which joins the day's figures to the earlier runs'."""

    def parts(self, result: Result, rulebook: Rulebook) -> dict[str, float]:
        """They add up to the charge. Each has a label under [comparison] in both languages."""

    def charge_on_record_of(self, figures: Figures | Result, earlier: Result) -> float:
        """The charge on these figures if the days before were as `earlier` found them; for `audit diff`."""

    def lasting_charge(self, result: Result) -> float:
        """The charge if today's book had been held throughout, which is what a what-if compares."""
        return result.charge

    def weights_in_charge(self, result: Result) -> Mapping[str, float]:
        """What the charge takes of each figure that has gradients."""
        return {"charge": 1.0}

    def figures_of_each(self, day: ValuedDay, trials: Trials, like: Result) -> dict[str, Floats] | None:
        """By row, under their keys in [limits]: what `measure` would find for many holdings, at the cost of about one.

        What comes from earlier runs is taken from `like`. None if the approach has no such quick way.
        """
        return None

    def by_position(self, result: Result, instruments: int) -> dict[str, Floats]:
        """Figures with one entry an instrument, whose largest changes `audit diff` lists."""
        return {}


class OneDayApproach(Approach[Result, Result], Protocol[Result]):
    """One whose charge owes nothing to earlier runs, so that measuring is all there is to do."""

    def runs_to_look_at(self, rulebook: Rulebook) -> int:
        return 0

    def conclude(self, figures: Result, snapshot: Snapshot, record: TrackRecord) -> Concluded[Result]:
        """The day's figures as they stand, for an approach that needs no earlier runs."""
        return Concluded(figures)

    def charge_on_record_of(self, figures: Result, earlier: Result) -> float:
        return figures.charge
