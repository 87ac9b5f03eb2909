"""The standardised charge, step by step."""

from functools import partial

import numpy as np

from capital_engine.calculation.result import RunResult
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.explanation.phrases import Phrase, charge_name, joined
from capital_engine.explanation.steps import Step, figure_step
from capital_engine.explanation.tracing import Tracer
from capital_engine.standardised.charge import StandardisedResult
from capital_engine.standardised.commodities import CommodityCharge
from capital_engine.standardised.delta_plus import OptionImpacts
from capital_engine.standardised.foreign_exchange import overall_position
from capital_engine.standardised.ladder import PARTS, Ladder
from capital_engine.standardised.ladder_method import LadderMethod

_OFFSETS = {
    "vertical": Phrase("matched within bands"),
    "zone_1": Phrase("matched within zone 1"),
    "zone_2": Phrase("matched within zone 2"),
    "zone_3": Phrase("matched within zone 3"),
    "zones_1_2": Phrase("matched between zones 1 and 2"),
    "zones_2_3": Phrase("matched between zones 2 and 3"),
    "zones_1_3": Phrase("matched between zones 1 and 3"),
}


def standardised_steps(run: StoredRun, result: StandardisedResult, tracer: Tracer) -> Step:
    rulebook, scaling = run.rulebook, run.rulebook.scaling
    step = partial(figure_step, run)
    method = LadderMethod.of(run.settings.standardised.method, rulebook)
    ladders = (_ladder(method, result, ladder, tracer) for ladder in result.ladders)
    markets, currencies = _equity(run.result, result, tracer), _currencies(run.result, result, tracer)
    commodities = (_commodity(run, result, each, tracer) for each in result.commodities)
    parts = (
        specific_steps(run, tracer, "standardised.specific"),
        step("standardised.general", Phrase("General market risk"), *ladders, rule=method.bands_reference),
        step("standardised.equity", Phrase("Equity"), *markets, rule=rulebook.equity.reference),
        step("standardised.fx", _fx_label(result), *currencies, rule=rulebook.fx.reference),
        step("standardised.commodity", Phrase("Commodities"), *commodities, rule=rulebook.commodity.reference),
        *(_options(run, result, part, tracer) for part in ("gamma", "vega")),
    )
    name = charge_name(rulebook, "standardised")
    if scaling.interest_rate == scaling.equity == scaling.fx == scaling.commodity == 1:
        return step("standardised.charge", name, *parts)
    formula = Phrase(
        "{name} = {rates:g} × rates + {equity:g} × equity + {fx:g} × FX + {commodity:g} × commodities",
        name=name,
        rates=scaling.interest_rate,
        equity=scaling.equity,
        fx=scaling.fx,
        commodity=scaling.commodity,
    )
    label = joined(", ", formula, Phrase("each with its own options") if result.option_underlyings else "")
    return step("standardised.charge", label, *parts, rule=scaling.reference)


def specific_steps(run: StoredRun, tracer: Tracer, figure: str = "") -> Step:
    charges = run.result.specific
    categories = run.result.specific_categories or charges.by_category()  # an older run has none
    parts = []
    for each in categories:
        own = charges.take(charges.rate_pct == each.rate_pct)
        own = own.take(own.category == each.category)
        label = joined(": ", Phrase(each.category), _share_of(each.rate_pct, each.gross_value))
        parts.append(Step(label, each.charge, tracer.positions(own.instrument, own.charge)))
    total = float(sum(each.charge for each in categories))
    return Step(Phrase("Specific risk of debt"), total, tuple(parts), figure, run.rulebook.specific_risk.reference)


def _share_of(rate_pct: float, amount: float, what: str = "") -> str:
    return joined(" ", Phrase("{rate:g}% of {amount:,.2f}", rate=rate_pct, amount=amount), what)


def _ladder(method: LadderMethod, result: StandardisedResult, ladder: Ladder, tracer: Tracer) -> Step:
    path, rule = f"standardised.ladders.{ladder.currency}", method.rates_reference
    legs = result.legs.take(result.legs.currency == ladder.currency)
    bands = tuple(
        Step(
            Phrase(
                "Band {band} (zone {zone}): {weight:g}% of long {long:,.2f}, short {short:,.2f}"
                if method.has_bands
                else "Zone {zone}: {weight:g}% of long {long:,.2f}, short {short:,.2f}",
                band=band.band,
                zone=band.zone,
                weight=band.weight_pct,
                long=band.long,
                short=band.short,
            ),
            band.weighted_long - band.weighted_short,
            tracer.positions(legs.instrument[legs.band == band.band], legs.weighted[legs.band == band.band]),
            f"{path}.bands.{band.band}",
            method.bands_reference,
        )
        for band in result.bands
        if band.currency == ladder.currency and (band.long or band.short)
    )
    parts = []
    for part, steps in PARTS.items():
        offsets = (
            _share_of(offset.rate_pct, offset.amount, _OFFSETS.get(offset.step, Phrase("left net")))
            for offset in ladder.offsets
            if offset.step in steps
        )
        if label := joined("; ", *offsets):
            # The bands add up to the net position, so they hang from it.
            parts.append(Step(label, ladder.part(part), bands if part == "net" else (), f"{path}.{part}", rule))
    return Step(Phrase("{currency} ladder", currency=ladder.currency), ladder.charge, tuple(parts), f"{path}.charge")


def _equity(run: RunResult, result: StandardisedResult, tracer: Tracer) -> tuple[Step, ...]:
    steps = []
    for market in result.equity_markets:
        if (legs := result.price_legs) is not None:
            own = legs.take((legs.risk_class == "equity") & (legs.name == market.market))
            shares, values = own.instrument, own.value
        else:  # a run of the first release, which had only the shares themselves
            shares = np.flatnonzero(tracer.instruments.market == market.market)
            values = run.positions.market_value[shares]
        label = Phrase(
            "Market {market}: specific {specific:,.2f} on the gross, general {general:,.2f} on the net",
            market=market.market,
            specific=market.specific,
            general=market.general,
        )
        net = Step(Phrase("Net position"), market.long - market.short, tracer.positions(shares, values))
        steps.append(
            Step(label, market.specific + market.general, (net,), f"standardised.equity_markets.{market.market}")
        )
    return tuple(steps)


def _commodity(run: StoredRun, result: StandardisedResult, found: CommodityCharge, tracer: Tracer) -> Step:
    assert result.price_legs is not None
    rules, legs = run.rulebook.commodity, result.price_legs
    legs = legs.take((legs.risk_class == "commodity") & (legs.name == found.commodity))
    bands = tuple(
        Step(
            Phrase("Band {band}: long {long:,.2f}, short {short:,.2f}", band=band, long=long, short=short),
            long - short,
            tracer.positions(legs.instrument[legs.band == band], legs.value[legs.band == band]),
        )
        for band, (long, short) in enumerate(zip(found.longs, found.shorts, strict=True), start=1)
        if long or short
    )
    charged = {Phrase("gross"): (rules.gross_pct, found.gross)}
    if run.settings.standardised.commodity_method == "ladder":
        charged = {
            Phrase("matched, both sides"): (rules.spread_pct, 2 * sum(found.matched)),
            Phrase("carried, band by band"): (rules.carry_pct, sum(map(abs, found.carried))),
        }
    parts = [Step(_share_of(rate, amount, what), rate * amount / 100) for what, (rate, amount) in charged.items()]
    label = _share_of(rules.net_pct, abs(found.net), Phrase("net"))
    parts.append(Step(label, rules.net_pct * abs(found.net) / 100, bands))
    return Step(found.commodity, found.charge, tuple(parts), f"standardised.commodities.{found.commodity}")


def _options(run: StoredRun, result: StandardisedResult, part: str, tracer: Tracer) -> Step:
    """`part` is gamma or vega."""
    steps, impacts = [], result.option_impacts or OptionImpacts.empty()
    for each in result.option_underlyings:
        own = impacts.take((impacts.risk_class == each.risk_class) & (impacts.underlying == each.underlying))
        net = Step(
            Phrase("Net impact"), getattr(each, f"{part}_impact"), tracer.positions(own.instrument, getattr(own, part))
        )
        path = f"standardised.options.{each.risk_class}.{each.underlying}.{part}"
        label = Phrase("{name} ({risk})", name=each.underlying, risk=Phrase(each.risk_class.replace("_", " ")))
        steps.append(Step(label, getattr(each, part), (net,), path))
    label = Phrase("Options' {part}", part=part)
    return figure_step(run, f"standardised.{part}", label, *steps, rule=run.rulebook.options.reference)


def _fx_label(result: StandardisedResult) -> Phrase:
    if result.fx_threshold is None:
        return Phrase("Foreign exchange")
    overall = overall_position(result.open_positions)
    return Phrase(
        "Foreign exchange: the open position of {overall:,.2f} is over the threshold of {threshold:,.2f}"
        if overall > result.fx_threshold
        else "Foreign exchange: the open position of {overall:,.2f} is within the threshold of {threshold:,.2f}",
        overall=overall,
        threshold=result.fx_threshold,
    )


def _currencies(run: RunResult, result: StandardisedResult, tracer: Tracer) -> tuple[Step, ...]:
    steps = []
    for each in result.open_positions:
        label = Phrase("Open position in {currency}, at {rate:.10g}", currency=each.currency, rate=each.exchange_rate)
        own = run.currency_positions.take(run.currency_positions.currency == each.currency)
        positions = tracer.positions(own.instrument, own.value)
        steps.append(Step(label, each.net, positions, f"standardised.open_positions.{each.currency}"))
    return tuple(steps)
