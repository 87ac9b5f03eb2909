"""`stress`: what the book would lose, and the capital ratios after each loss. Nothing is stored."""

import datetime as dt
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from capital_engine.calculation.adequacy import Adequacy
from capital_engine.calculation.conclusion import calculate
from capital_engine.calculation.history_warnings import history_warnings, periods_stressed
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.track_record import TrackRecord
from capital_engine.catalogue.plain_json import Json, plain
from capital_engine.domain.capital import CapitalFigures
from capital_engine.domain.columns import Texts
from capital_engine.domain.errors import Notice, Refusal
from capital_engine.domain.severity import gravest_first
from capital_engine.pricing.valuation_checks import valuation_notices
from capital_engine.rules.rulebook import Rulebook
from capital_engine.store.chain.entries import head
from capital_engine.stress.testing import StressResult, stress_book
from capital_engine.workspace.context import Context
from capital_engine.workspace.questions.stress_json import stress_json
from capital_engine.workspace.runs.snapshots import InputSource
from capital_engine.workspace.tables import of_stress
from capital_engine.workspace.tables.table import Tables
from capital_engine.workspace.tables.tabular import Tabular

_BEAR_ON_RATIOS = ("provisional", "approach_not_calculated", "rows_set_aside")


@dataclass(frozen=True, eq=False)
class Stress(Tabular):
    date: dt.date
    currency: str
    ids: Texts
    result: StressResult
    capital: CapitalFigures | None
    adequacy: tuple[Adequacy, ...]  # before any loss
    warnings: tuple[Notice, ...]
    entity: str | None = None  # the company; None for the group
    rulebook: Rulebook | None = field(default=None, repr=False)  # which names the approaches

    @property
    def pnl(self) -> dict[str, float]:
        """By scenario. A loss is negative."""
        return {each.name: each.pnl for each in self.result.scenarios}

    def to_json(self) -> Json:
        """Each scenario by desk and by position, with the ratios after it."""
        before = {each.approach: each.car_pct for each in self.adequacy}
        about = {"date": self.date, "currency": self.currency, "car_pct": before, "warnings": self.warnings}
        return (
            dict(plain(about))
            | {"entity": self.entity}
            | stress_json(self.result, self.capital, self.adequacy, self.ids)
        )

    def _tables(self) -> Tables:
        return {
            "scenarios": lambda: of_stress.scenarios(self.result, self.capital, self.adequacy),
            "desks": lambda: of_stress.desks(self.result),
            "positions": lambda: of_stress.positions(self.result, self.ids),
        }


def stress_day(context: Context, date: dt.date, overrides: Sequence[str]) -> Stress:
    config = context.config(overrides)
    source = InputSource(config.settings, config.rulebook, entity=config.entity)
    with context.database.reading() as connection:
        snapshot = source.day(connection, date).snapshot
        record, _ = source.track_record(connection, snapshot, head(connection).entry_id)
        with suppress(Refusal):  # the ratios are then refused, naming the company, and the losses are still given
            record = replace(record, apart=source.charges_apart(connection, date))
    valuation = snapshot.valuation(need_all_sources=True)
    result, notices = stress_book(valuation, snapshot.market, snapshot.settings, snapshot.rulebook, snapshot.once_held)
    adequacy, of_ratios = _ratios_before(snapshot, record)
    notices += (
        *of_ratios,
        *valuation_notices(valuation, snapshot.settings),
        *history_warnings(snapshot, periods_stressed(result)),
    )
    if snapshot.tables.get("sensitivities"):
        notices += (
            Notice("sensitivities_left_out", "The risk in the loaded sensitivities is left out of every stress."),
        )
    raised = {notice.code for notice in notices}
    notices += tuple(notice for notice in snapshot.input_notices if notice.code not in raised)
    return Stress(
        date,
        config.settings.bank.currency,
        snapshot.book.instruments.id,
        result,
        snapshot.capital,
        adequacy,
        gravest_first(notices),
        config.entity,
        config.rulebook,
    )


def _ratios_before(snapshot: Snapshot, record: TrackRecord) -> tuple[tuple[Adequacy, ...], tuple[Notice, ...]]:
    """A loss is worth knowing even where the ratios cannot be had."""
    if snapshot.capital is None:
        return (), (
            Notice(
                "no_capital_figures",
                f"No capital figures are loaded on or before {snapshot.date}, so there is no ratio.",
            ),
        )
    try:
        result = calculate(replace(snapshot, settings=snapshot.settings.model_copy(update={"stress": None})), record)
    except Refusal as refusal:
        return (), (Notice("no_rwa", f"There are no ratios, as the charges cannot be calculated. {refusal}"),)
    return result.adequacy, tuple(notice for notice in result.notices if notice.code in _BEAR_ON_RATIOS)
