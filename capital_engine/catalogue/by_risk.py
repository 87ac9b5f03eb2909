"""The figures of `standardised.by_risk`, from the tree that a run stores. Their charges are after scaling."""

from capital_engine.catalogue.entries import amount, amounts, group, number

_ALL = amounts("all_long", "all_short", labels="by_risk")
_NET = amounts("net_long", "net_short", labels="by_risk")
_CHARGE = amount("charge", label="by_risk.charge")
_CHARGED = (*_ALL, *_NET, _CHARGE)
_WHOLE = (_CHARGE, *amounts("gamma", "vega", labels="by_risk"))
_GENERAL = (*_CHARGED, group("derivatives", _ALL), group("others", _ALL))

# Only the method that was used is listed, so a return finds the other nil.
_LADDER = (*_CHARGED, group("zones.{zone}", [*_ALL, *_NET]), group("bands.{band}", _NET))
_RATES = (
    *_WHOLE,
    group("general", [*_GENERAL, group("methods.{method}", _LADDER)]),
    group("specific", [*_CHARGED, group("categories.{category}", _CHARGED)]),
)
_EQUITY = (
    *_WHOLE,
    group("general", [*_GENERAL, group("indices", [*_ALL, *_NET]), group("shares", [*_ALL, *_NET])]),
    group("specific", _CHARGED),
)
_OPEN = (*_CHARGED, *amounts("charged_long", "charged_short", labels="by_risk"))
_FX = (*_WHOLE, group("currencies", _OPEN), group("gold", _OPEN), group("positions.{currency}", [*_ALL, *_NET]))
_COMMODITY = (*_WHOLE, group("groups.{group}", _CHARGED), group("methods.{method}", _CHARGED))

BY_RISK = (
    group("rates.{currency}", _RATES),
    group("equity.{market}", _EQUITY),
    group("fx", _FX),
    group("commodity", _COMMODITY),
    number("closed_not_valued", label="by_risk.closed_not_valued"),
)
