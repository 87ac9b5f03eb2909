"""The standardised charge's figures, from a `RunResult`. Its parts are before scaling."""

from operator import methodcaller

from capital_engine.catalogue.entries import amount, amounts, group, nested, number
from capital_engine.standardised import charge, ladder

_BY_BAND = amounts("longs.{place}", "shorts.{place}", "matched.{place}", "carried.{place}")

_CHARGE = (
    *amounts(*charge.PARTS, labels="comparison"),
    group(
        "ladders.{currency}", [*(amount(part, methodcaller("part", part)) for part in ladder.PARTS), amount("charge")]
    ),
    group(
        "options.{risk_class}.{underlying}",
        amounts("gamma_impact", "vega_impact", "gamma", "vega", labels="common"),
        lambda result: nested(result.option_underlyings, "risk_class"),
    ),
    group("equity_markets.{market}", amounts("long", "short", "specific", "general", "in_indices")),
    group("open_positions.{currency}", [number("exchange_rate"), amount("net")]),
    group("commodities.{commodity}", [*_BY_BAND, amount("charge")]),
)
STANDARDISED = (group("", _CHARGE, "standardised"),)
