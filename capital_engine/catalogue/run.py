"""A `StoredRun`'s figures, in the order of its JSON. The paths are a promise: add to them, and rename none."""

from collections.abc import Iterable, Sequence
from operator import methodcaller
from typing import Any

from capital_engine.calculation.approaches import APPROACH_BY_NAME
from capital_engine.calculation.requirements import binding
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.catalogue.disclosure import DISCLOSURE
from capital_engine.catalogue.entries import (
    Entry,
    amount,
    amounts,
    as_json,
    group,
    nested,
    numbers,
    percent,
    percents,
    text,
    texts,
)
from capital_engine.catalogue.frtb import FRTB
from capital_engine.catalogue.frtb_ima import FRTB_IMA
from capital_engine.catalogue.internal_model import INTERNAL_MODEL
from capital_engine.catalogue.plain_json import Json, plain
from capital_engine.catalogue.standardised import STANDARDISED
from capital_engine.catalogue.stress import STRESS, stress_record
from capital_engine.domain.errors import Notice
from capital_engine.domain.settings import APPROACHES

# These read the whole `RunResult`, since it has the names of the positions and desks.
_FIGURES_OF: dict[str, Sequence[Entry]] = {
    "standardised": STANDARDISED,
    "internal_model": INTERNAL_MODEL,
    "frtb": FRTB,
    "frtb_ima": FRTB_IMA,
}

# A program may go through every member of `adequacy` or `allocation`, so a later approach is there only if it was run.
_NULL_IF_NOT_RUN = ("standardised", "internal_model", "frtb")


def _approach(name: str) -> Entry:
    """One that declares no figures has its charge, and JSON gives its result's other fields as they are."""
    if name in _FIGURES_OF:
        whole = (
            amount("charge", methodcaller("charge_under", name), label="comparison.charge"),
            amount("charged_apart.{entity}", methodcaller("charged_apart", name), label="comparison.charged_apart"),
        )
        return group(name, (*whole, *_FIGURES_OF[name]), lambda run: getattr(run.result, name) and run.result)
    charge = amount("charge", label="comparison.charge")
    return group(name, [charge], lambda run: plain(getattr(run.result, name)), is_json=True)


def _adequacy(run: StoredRun) -> dict[str, Any]:
    found: dict[str, Any] = dict.fromkeys(_NULL_IF_NOT_RUN)
    for each in run.result.adequacy:
        tiers = run.requirements(each)
        found[each.approach] = vars(each) | {"requirements": tiers, "tightest": binding(tiers)}
    return found


def _stress(run: StoredRun) -> dict[str, Any] | None:
    result = run.result
    return stress_record(result.stress, result.capital, result.adequacy) if result.stress else None


def _acknowledged(run: StoredRun, warnings: Iterable[Notice]) -> list[dict[str, Any]]:
    return [vars(notice) | {"by": by} for notice, by in run.acknowledgements.acknowledged(warnings).items()]


def acknowledged_json(run: StoredRun, warnings: Iterable[Notice]) -> Json:
    """For a result that has other warnings than its run's."""
    return {"acknowledged": [as_json(_ACKNOWLEDGED, each) for each in _acknowledged(run, warnings)]}


_ACKNOWLEDGED = (
    *texts("code", "message"),
    group("by.{place}", texts("about", "until", "reason", "actor", "recorded_at")),
)
RECORD = (
    *numbers(run_id="common.run", entry_id="figures.entry_id"),
    *texts("date", "entity", "overrides", "fingerprint", "engine_version", "provisional", "incomplete"),
    *numbers("book_load", "capital_load"),
    *texts("recorded_at", "actor", "account"),
    amount("charges.{approach}", label="comparison.charge"),
    *numbers("supersedes", "superseded_by", labels="provenance"),
    *texts("out_of_date_because", "approvals", "reason", "status"),
    text("out_of_date", "is_out_of_date"),
)
_REQUIREMENT = (
    *percents("ratio_pct", minimum_pct="stress_ratios.minimum", buffer_pct="comparison.buffer"),
    *amounts(headroom="comparison.headroom", headroom_over_buffer="figures.headroom_over_buffer"),
)
_ADEQUACY = (
    *amounts("charge", "market_rwa", labels="comparison"),
    percent("minimum_car_pct", label="comparison.minimum_total"),
    amount("total_rwa", label="comparison.total_rwa"),
    percent("cet1_pct", label="comparison.cet1_ratio"),
    percent("tier1_pct", label="comparison.tier1_ratio"),
    percent("car_pct", label="comparison.car", heading="stress_ratios.car"),
    amount("surplus", label="comparison.surplus_total"),
    group("requirements.{tier}", _REQUIREMENT),
    text("binding", "tightest.tier"),
)
_OF_DESKS = [name for approach in APPROACH_BY_NAME.values() for name in approach.desk_figures]
_MARKET_VALUE = amount("market_value", label="common.market_value")
_DESK = (
    _MARKET_VALUE,
    amount("pv01", label="limited.pv01"),
    *amounts(*(name for name in _OF_DESKS if name not in APPROACHES), labels="common"),
    *amounts(*(name for name in _OF_DESKS if name in APPROACHES), labels="desks"),
)
_SHARES = (
    amount("books.{desk}", label="allocation.share"),
    *amounts("loaded_sensitivities", unallocated="allocation.unallocated"),
)
_USE = (*amounts(figure="common.figure", limit="limits.limit"), percent("use_pct", label="limits.use"), text("status"))
LIMITS = (
    group("books.{desk}.{key}", _USE, lambda uses: nested([use for use in uses if use.desk is not None], "desk")),
    group("{key}", _USE, lambda uses: [use for use in uses if use.desk is None]),
)
_LEFT_OUT = (
    group("set_aside.{place}", [*numbers("file_row", labels="common"), *texts("id", "quantity", "fault")]),
    group("not_calculated.{name}", texts("code", "message")),
)
RUN = (
    group("", RECORD, "record"),
    text("reused", lambda _: True),  # unless it has just been made
    text("bank", "settings.bank.name"),
    text("rulebook", "rulebook.name"),
    text("official", "result.official"),
    group("", [*texts("currency", "book_date"), _MARKET_VALUE, text("warnings", "notices")], "result"),
    group("acknowledged.{place}", _ACKNOWLEDGED, lambda run: _acknowledged(run, run.result.notices)),
    group("", _LEFT_OUT, "result"),
    *map(_approach, APPROACHES),
    group("adequacy.{approach}", _ADEQUACY, _adequacy),
    group("books.{desk}", _DESK, lambda run: {each.desk: each.as_json() for each in run.result.desks}),
    group(
        "allocation.{approach}",
        _SHARES,
        lambda run: (
            dict.fromkeys(_NULL_IF_NOT_RUN) | (run.result.allocation.by_approach if run.result.allocation else {})
        ),
    ),
    group("limits", LIMITS),
    group("stress", STRESS, _stress),
    group("disclosure", DISCLOSURE, lambda run: run),
)
