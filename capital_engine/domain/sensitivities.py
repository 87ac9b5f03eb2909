"""A bank's own FRTB inputs, for what the engine does not price."""

from dataclasses import dataclass, field

from capital_engine.domain.columns import ADDED_LATER, Columns, Floats, Ints, Texts
from capital_engine.domain.digest import NOT_DIGESTED

RISK_CLASSES = ("girr", "csr", "equity", "fx", "commodity", "securitisation")
MEASURES = ("delta", "vega", "curvature")
DEFAULT_CLASSES = ("default", "securitisation_default")
RESIDUAL = "residual"

NUMBERED_BUCKETS = {"csr": 18, "securitisation": 25, "equity": 13, "commodity": 11}
DEFAULT_BUCKETS = {"corporate": "corporates", "sovereign": "sovereigns", "local_government": "local governments"}
RESIDUAL_BUCKETS = ("exotic", "other")
# The first of each is the default. A commodity's kind is its place of delivery.
KINDS = {
    "girr": ("rate", "inflation", "basis"),
    "csr": ("bond", "cds"),
    "securitisation": ("bond", "cds"),
    "equity": ("spot", "repo"),
}


@dataclass(frozen=True, eq=False)
class LoadedSensitivities(Columns):
    """One date's rows, in order of their content. docs/frtb.md gives each column's meaning."""

    risk_class: Texts
    measure: Texts
    bucket: Texts
    name: Texts
    kind: Texts
    tenor_years: Floats
    underlying_years: Floats
    amount: Floats
    amount_down: Floats
    rating: Texts
    seniority: Texts
    maturity_years: Floats
    weight_pct: Floats
    desk: Texts
    file_row: Ints = field(metadata=NOT_DIGESTED)
    entity: Texts = field(metadata=ADDED_LATER)
