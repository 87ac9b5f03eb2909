"""The commodity charge, by the simplified method or the maturity ladder."""

from collections.abc import Callable, Sequence

from capital_engine.domain.version import is_before
from capital_engine.reports.builder import WorkbookBuilder
from capital_engine.reports.formulas import (
    ZERO,
    Formula,
    absolute,
    added,
    as_much_as_offset_by,
    if_offset_by,
    matched,
    smaller,
    total,
    total_long,
    total_short,
)
from capital_engine.reports.page import Page
from capital_engine.rules.rulebook import CommodityChargeRules
from capital_engine.standardised.charge import StandardisedResult
from capital_engine.standardised.commodities import CommodityCharge

Carry = Callable[[Formula, Sequence[Formula]], Formula]  # from a remainder and the later bands' nets


def add_sheet(builder: WorkbookBuilder, result: StandardisedResult) -> Formula:
    """Returns the cell of the charge, before scaling."""
    page, rules = builder.page("commodities"), builder.rulebook.commodity
    method = builder.settings.standardised.commodity_method
    page.heading(method, rule=rules.reference)
    # A workbook shows a run as it was made, and earlier versions carried the whole of a remainder.
    carries_whole = is_before(builder.inputs.run.record.engine_version, "0.3.0")
    if method == "ladder":
        carry = if_offset_by if carries_whole else as_much_as_offset_by
        charges, span = _ladders(page, result.commodities, rules, carry), 6
    else:
        charges, span = _simplified(page, result.commodities, rules), 5
    cell = page.row("key").text(page.say("total"), span=span).formula(total(charges).giving(result.commodity))
    page.gap()
    page.note(page.say("note"))
    if method == "ladder":
        page.note(page.say("ladder_note" if carries_whole else "carry_note"))
    return cell


def _rate(page: Page, key: str, rate_pct: float, span: int) -> Formula:
    return page.row().text(page.say(key), span=span).input(rate_pct / 100, "percent")


def _simplified(page: Page, commodities: Sequence[CommodityCharge], rules: CommodityChargeRules) -> list[Formula]:
    net_rate, gross_rate = _rate(page, "net_rate", rules.net_pct, 5), _rate(page, "gross_rate", rules.gross_pct, 5)
    page.gap()
    page.header(["name"], ["long", "short", "net", "gross", "charge"])
    charges = []
    for each in commodities:
        row = page.row().text(each.commodity)
        long, short = row.input(sum(each.longs)), row.input(sum(each.shorts))
        net, gross = row.formula(long - short), row.formula(long + short)
        charges.append(row.formula((absolute(net) * net_rate + gross * gross_rate).giving(each.charge)))
    return charges


def _ladders(
    page: Page, commodities: Sequence[CommodityCharge], rules: CommodityChargeRules, carry: Carry
) -> list[Formula]:
    spread_rate = _rate(page, "spread_rate", rules.spread_pct, 6)
    carry_rate = _rate(page, "carry_rate", rules.carry_pct, 6)
    net_rate = _rate(page, "net_rate", rules.net_pct, 6)
    limits = [page.say.tenor(str(limit)) for limit in rules.band_limits]
    bands = [*(page.say("up_to", limit=limit) for limit in limits), page.say("over", limit=limits[-1])]
    charges = []
    for each in commodities:
        page.note(each.commodity, "section")
        nets, offsets, carried = _bands(page, each, bands, carry)
        parts = {
            "on_matched": (total(offsets) + total(offsets)) * spread_rate,  # the long side and the short
            "on_carried": (total_long(carried) + total_short(carried)) * carry_rate,
            "on_net": absolute(total(nets)) * net_rate,
        }
        cells = [page.row().text(page.say(key), span=6).formula(part) for key, part in parts.items()]
        row = page.row("total").text(page.say("charge_on", name=each.commodity), span=6)
        charges.append(row.formula(total(cells).giving(each.charge)))
    page.gap()
    page.header(["name"], ["charge"], span=6)  # in one stretch, so that the total is short however many there are
    return [
        page.row().text(each.commodity, span=6).formula(cell) for each, cell in zip(commodities, charges, strict=True)
    ]


def _bands(
    page: Page, commodity: CommodityCharge, bands: Sequence[str], carry: Carry
) -> tuple[list[Formula], list[Formula], list[Formula]]:
    """The cells of each band's net position, of what it matches, and of what it carries on."""
    page.header(["band"], ["long", "short", "net", "matched", "remainder", "carried"])
    rows = [page.row().text(band) for band in bands]
    longs = [row.input(long) for row, long in zip(rows, commodity.longs, strict=True)]
    shorts = [row.input(short) for row, short in zip(rows, commodity.shorts, strict=True)]
    nets = [row.formula(long - short) for row, long, short in zip(rows, longs, shorts, strict=True)]
    offsets: list[Formula] = []
    carried: list[Formula] = []
    for band, (row, long, short, net) in enumerate(zip(rows, longs, shorts, nets, strict=True)):
        brought, later = carried[-1] if carried else ZERO, nets[band + 1 :]
        offsets.append(row.formula(smaller(long, short) + matched(brought, net) if carried else smaller(long, short)))
        remainder = row.formula(added([brought, net]))
        if later:
            carried.append(row.formula(carry(remainder, later)))
        else:
            row.blank()
    return nets, offsets, carried
