"""The tables of FRTB's internal models. Their columns are named as the run's JSON names them."""

from capital_engine.frtb_ima.desks.standing import DeskStanding
from capital_engine.frtb_ima.figures import ImaResult
from capital_engine.frtb_ima.modellable import FIGURES, Modellable
from capital_engine.frtb_ima.non_modellable import NonModellable
from capital_engine.workspace.tables.table import NamedColumns, table_of_records, table_of_rows

_ALONE = ("es", "standardised", "var_99", "var_975")
_OF_CHOICE = ("charge_if_modelled", "charge_if_failed", "saving")
_OF_FACTOR = (
    *("factor", "risk_class", "idiosyncratic", "observations", "observations_lacking"),
    *("stress_from", "stress_to", "horizon", "stress_loss", "share_of_ses"),
)


def desks(ima: ImaResult) -> NamedColumns:
    """An approved desk that the book lacks has only its standing."""
    alone, choices = ({each.desk: each for each in own} for own in (ima.day.desks, ima.choices))
    figures = (
        {name: getattr(alone.get(each.desk), name, None) for name in _ALONE}
        | {name: getattr(choices.get(each.desk), name, None) for name in _OF_CHOICE}
        for each in ima.standings.desks
    )
    return table_of_records(DeskStanding, ima.standings.desks) | table_of_rows(figures, [*_ALONE, *_OF_CHOICE])


def classes(found: Modellable) -> NamedColumns:
    """The whole book is the class `all`. A figure's ES at each horizon follows, as in `full_current_20`."""
    return table_of_rows(
        {"risk_class": name}
        | {figure: getattr(own, figure).es for figure in FIGURES}
        | {"stressed": own.stressed}
        | {f"{figure}_{at.days}": at.es for figure in FIGURES for at in getattr(own, figure).by_horizon}
        for name, own in {"all": found.whole, **found.classes}.items()
    )


def failed_factors(found: NonModellable) -> NamedColumns:
    rows = (
        (
            *(each.factor, each.risk_class, each.is_idiosyncratic),
            *((each.real_prices.days, each.real_prices.lacking) if each.real_prices else (None, None)),
            *(each.stress_from, each.stress_to, each.horizon, each.loss, each.share),
        )
        for each in found.factors
    )
    return table_of_rows((dict(zip(_OF_FACTOR, row, strict=True)) for row in rows), _OF_FACTOR)
