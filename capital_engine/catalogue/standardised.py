"""The standardised charge's figures, from a `RunResult`. Its parts are before scaling."""

from operator import methodcaller

from capital_engine.catalogue.by_risk import BY_RISK
from capital_engine.catalogue.entries import amount, amounts, group, nested, number
from capital_engine.standardised import charge, ladder

_BY_BAND = (
    *(amount("longs.{place}", label="common.long"), amount("shorts.{place}", label="common.short")),
    *amounts("matched.{place}", "carried.{place}", labels="commodities"),
)
LADDER_PARTS = [amount(part, methodcaller("part", part), label=f"ladder.{part}") for part in ladder.PARTS]
_MARKET = amounts("long", "short", "specific", "general", labels="common", in_indices="equity_fx.in_indices")
_OPEN = (number("exchange_rate", label="equity_fx.exchange_rate"), amount("net", label="equity_fx.open_position"))

_CHARGE = (
    *amounts(*charge.PARTS, labels="comparison"),
    group("ladders.{currency}", [*LADDER_PARTS, amount("charge", label="common.general")]),
    group(
        "options.{risk_class}.{underlying}",
        amounts("gamma_impact", "vega_impact", "gamma", "vega", labels="common"),
        lambda result: nested(result.option_underlyings, "risk_class"),
    ),
    group("equity_markets.{market}", _MARKET),
    group("open_positions.{currency}", _OPEN),
    group("commodities.{commodity}", [*_BY_BAND, amount("charge", label="commodities.total")]),
    amount("fx_threshold", label="equity_fx.threshold"),
    group("by_risk", BY_RISK),
)
STANDARDISED = (group("", _CHARGE, "standardised"),)
