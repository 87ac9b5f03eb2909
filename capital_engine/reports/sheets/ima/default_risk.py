"""The default simulation's quantile and interval, and the obligors behind it."""

import numpy as np

from capital_engine.domain.columns import texts
from capital_engine.frtb_ima.default_risk.figures import DefaultRisk, Obligors
from capital_engine.frtb_ima.rules import rules_of
from capital_engine.reports.builder import WorkbookBuilder
from capital_engine.reports.formulas import ZERO, Formula, total
from capital_engine.reports.labels import Labels
from capital_engine.reports.listings import ListedColumn
from capital_engine.reports.page import Page, Row

_LARGEST_SHOWN = 25
_BEFORE_THE_AMOUNTS = 5  # columns


def add_sheets(builder: WorkbookBuilder, found: DefaultRisk) -> Formula:
    """Gives the quantile's cell. A book with no obligor has no sheet."""
    if not len(found.obligors):
        return ZERO
    page, rules = builder.page("ima_default"), rules_of(builder.rulebook).default_risk
    say, calibration = page.say, builder.settings.ima.default

    def line(key: str, style: str = "line", **values: object) -> Row:
        return page.row(style).text(say(key, **values), span=_BEFORE_THE_AMOUNTS + 1)

    page.heading("simulation", rule=rules.reference)
    quantile = line("quantile", "key", confidence=say.number(100 * rules.confidence)).input(found.quantile)
    line("frtb_ima.default_low").show(found.low)
    line("frtb_ima.default_high").show(found.high)
    line("paths").show(found.paths, "count")
    for share in ("global_pct", "region_pct", "sector_pct"):
        line(share).show(getattr(calibration, share) / 100, "rate")
    line("recovery_sensitivity").show(calibration.recovery_sensitivity, "number")
    page.note(say("interval_note"))

    ranked = found.obligors.take(np.lexsort((-abs(found.obligors.jump_to_default), -abs(found.obligors.contribution))))
    _largest(page, ranked)
    page.note(say("note", floor=say.number(rules.pd_floor_pct)))
    if len(ranked) > _LARGEST_SHOWN:
        builder.listing("ima_obligors", _columns(ranked, say))
    return quantile


def _largest(page: Page, ranked: Obligors) -> None:
    say, rest = page.say, ranked.take(slice(_LARGEST_SHOWN, None))
    *words, pd, jump, contribution = _columns(ranked.take(slice(_LARGEST_SHOWN)), say)
    page.heading("obligors")
    page.header([each.key for each in words], [pd.key, jump.key, contribution.key])
    rows = [page.row().text(*own) for own in zip(*(each.values.tolist() for each in words), strict=True)]
    for row, own in zip(rows, pd.values.tolist(), strict=True):
        row.show(own, pd.kind)
    if len(rest):
        rows.append(page.row().text(say("others", count=say.number(len(rest), 0)), span=_BEFORE_THE_AMOUNTS))
    totals = page.row("key").text(say("total"), span=_BEFORE_THE_AMOUNTS)
    for column in (jump, contribution):
        amounts = [*column.values.tolist(), float(getattr(rest, column.key).sum())]
        totals.formula(total([row.input(amount) for row, amount in zip(rows, amounts, strict=False)]))


def _columns(obligors: Obligors, say: Labels) -> list[ListedColumn]:
    shown = (
        ("issuer", obligors.issuer, "text"),
        ("region", obligors.region, "text"),
        ("sector", texts([say.term(each) for each in obligors.sector.tolist()]), "text"),
        ("rating", obligors.rating, "text"),
        ("pd", obligors.pd_pct / 100, "fine_percent"),
        ("jump_to_default", obligors.jump_to_default, "amount"),
        ("contribution", obligors.contribution, "amount"),
    )
    return [ListedColumn(key, values, kind, totalled=kind == "amount", heading=say(key)) for key, values, kind in shown]
