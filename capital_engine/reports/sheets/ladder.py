"""One currency's ladder. Longs, shorts and rates are inputs, and every offset is a live formula."""

from collections.abc import Sequence

from capital_engine.reports.builder import WorkbookBuilder
from capital_engine.reports.charts import Chart, Plot
from capital_engine.reports.formulas import Formula, absolute, matched, sign, smaller, total, total_long, total_short
from capital_engine.reports.labels import Labels
from capital_engine.reports.page import Page
from capital_engine.standardised.charge import StandardisedResult
from capital_engine.standardised.ladder import Band, Ladder
from capital_engine.standardised.ladder_method import ZONES, LadderMethod

_SPAN, _WEIGHTED_LONG, _WEIGHTED_SHORT = 1, 6, 7


def add_ladder(builder: WorkbookBuilder, result: StandardisedResult, ladder: Ladder) -> Formula:
    page = builder.page("ladder", currency=ladder.currency)
    bands = [band for band in result.bands if band.currency == ladder.currency]
    method = LadderMethod.of(builder.settings.standardised.method, builder.rulebook)
    in_all, in_each, nets, chart = _bands(page, builder, method, bands)
    if method.has_bands:
        in_each, nets = _within_zones(page, bands, nets)
    amounts = {"vertical": in_all} | {f"zone_{zone}": cell for zone, cell in zip(ZONES, in_each, strict=True)}
    left = dict(zip(ZONES, nets, strict=True))

    page.heading("between_zones")
    page.header(["zones"], ["first", "second", "matched", "first_left", "second_left"], span=5)
    for pair in ((1, 2), (2, 3), (1, 3)):
        row = page.row().text(page.say("zone_pair", one=pair[0], other=pair[1]), span=5)
        before = [row.formula(left[zone]) for zone in pair]
        amounts["zones_{}_{}".format(*pair)] = offset = row.formula(matched(*before))
        left |= {zone: row.formula(cell - sign(cell) * offset) for zone, cell in zip(pair, before, strict=True)}
    amounts["net"] = absolute(left[1] + left[2] + left[3])

    page.heading("charges", rule=method.rates_reference)
    page.header(["step"], ["amount", "rate", "charge"], span=7)
    charges = []
    for step in ladder.offsets:
        row = page.row().text(page.say(step.step), span=7)
        amount = row.formula(amounts[step.step].giving(step.amount))
        rate = row.input(step.rate_pct / 100, "rate")
        charges.append(row.formula(amount * rate))
    total_row = page.row("key").text(page.say("total", currency=ladder.currency), span=9)
    charge = total_row.formula(total(charges).giving(ladder.charge))
    if any(band.weighted_long or band.weighted_short for band in bands):
        page.chart(chart)
    return charge


def _within_zones(page: Page, bands: Sequence[Band], nets: Sequence[Formula]) -> tuple[list[Formula], list[Formula]]:
    """What each zone matches of its bands' net positions, and what it leaves."""
    page.heading("within_zones")
    page.header(["zone"], ["net_long", "net_short", "matched", "unmatched"], span=6)
    in_zones, left = [], []
    for zone in ZONES:
        own = [net for band, net in zip(bands, nets, strict=True) if band.zone == zone]
        row = page.row().text(page.say("zone_number", zone=zone), span=6)
        long, short = row.formula(total_long(own)), row.formula(total_short(own))
        in_zones.append(row.formula(smaller(long, short)))
        left.append(row.formula(long - short))
    return in_zones, left


def _bands(
    page: Page, builder: WorkbookBuilder, scheme: LadderMethod, bands: Sequence[Band]
) -> tuple[Formula, list[Formula], list[Formula], Chart]:
    """The amount matched in all the bands and in each, each band's net position, and their chart."""
    say, rules, method = page.say, builder.rulebook.ladder, builder.settings.standardised.method
    page.heading(f"{method}_method" if scheme.has_bands else "duration_zones", rule=scheme.bands_reference)
    coupon = say.number(rules.low_coupon_below_pct)
    header = page.header(["band_and_zone" if scheme.has_bands else "zone"])
    if method == "duration":
        header.text(say("duration"), span=2)
        header.text(say("shift"), say("duration_long"), say("duration_short"), style="right")
    else:
        header.text(say("high_coupon", coupon=coupon), say("low_coupon", coupon=coupon))
        header.text(say("weight"), say("long"), say("short"), style="right")
    header.text(*map(say, ("weighted_long", "weighted_short", "matched", "unmatched")), style="right")

    columns: list[list[Formula]] = []
    spans = []
    for band in bands:
        row = page.row().text(f"{band.band} / {band.zone}" if scheme.has_bands else str(band.zone))
        low = _span(scheme.duration_limits if method == "duration" else rules.low_coupon_limits, band.band, say)
        if method == "duration":
            spans.append(low)
            row.text(low, span=2)
        else:
            spans.append(_span(rules.high_coupon_limits, band.band, say) or f"({low})")
            row.text(spans[-1], low)
        weight = row.input(band.weight_pct / 100, "percent")
        long, short = row.input(band.long), row.input(band.short)
        weighted_long, weighted_short = row.formula(long * weight), row.formula(short * weight)
        matched_in_band = row.formula(smaller(weighted_long, weighted_short))
        net = row.formula(weighted_long - weighted_short)
        columns.append([long, short, weighted_long, weighted_short, matched_in_band, net])
    rows = page.rows[-len(bands) :]
    last = page.row("total").text(say("common.total"), span=4)
    *_, total_matched, _ = [last.formula(total(column)) for column in zip(*columns, strict=True)]
    plots = [
        Plot(say("weighted_long"), page.column(_WEIGHTED_LONG, rows), [band.weighted_long for band in bands], "main"),
        Plot(
            say("weighted_short"), page.column(_WEIGHTED_SHORT, rows), [band.weighted_short for band in bands], "second"
        ),
    ]
    *_, in_each, nets = map(list, zip(*columns, strict=True))
    if method != "duration":
        page.note(say("spans_note", coupon=coupon))
    chart = Chart(say(f"{method}_chart", units=builder.unit_name), page.column(_SPAN, rows), spans, plots)
    return total_matched, in_each, nets, chart


def _span(limits: Sequence[str], band: int, say: Labels) -> str:
    if band > len(limits):
        return f"> {say.tenor(limits[-1])}" if band == len(limits) + 1 else ""
    if band == 1:
        return f"≤ {say.tenor(limits[0])}"
    return f"{say.tenor(limits[band - 2])} – {say.tenor(limits[band - 1])}"
