"""Which sources are behind one FRTB factor, issuer or add-on, and what one unit of each adds to it."""

import numpy as np

from capital_engine.domain.columns import Floats, Ints, group
from capital_engine.domain.sensitivities import RESIDUAL_BUCKETS
from capital_engine.frtb.buckets import GOLD_BUCKET, GOLD_NAME
from capital_engine.frtb.charge import FrtbSources
from capital_engine.frtb.factors import Sensitivities

Cells = tuple[Ints, Floats]  # each source, and its amount


class FrtbCells:
    def __init__(self, sources: FrtbSources) -> None:
        self._sources, self.quantities = sources, sources.quantities
        self._by_factor, self._buckets = sources.per_factor.tocsc(), sources.factors.rows_by_bucket()
        issuers, self._issuer = group(sources.jumps.issuer)
        self._place_of_issuer = {name: place for place, name in enumerate(issuers.tolist())}

    def of_factor(self, table: Sensitivities, row: int) -> Cells:
        """The factor is a row of a stored table."""
        bucket = GOLD_BUCKET if table.bucket[row] == GOLD_NAME else table.bucket[row]  # the first release's name
        rows = self._buckets.get((table.measure[row] or "delta", table.risk_class[row], bucket), slice(0, 0))
        names = self._sources.factors.name[rows]
        first, end = (
            rows.start + names.searchsorted(table.name[row]),
            rows.start + names.searchsorted(table.name[row], "right"),
        )
        own = self._sources.factors.take(slice(first, end))
        is_it = own.tenor_years == table.tenor_years[row]
        if table.measure[row]:
            is_it &= (own.kind == table.kind[row]) & (own.underlying_years == table.underlying_years[row])
        cells = self._by_factor[:, first + np.flatnonzero(is_it)]
        return cells.indices, cells.data

    def of_issuer(self, bucket: str, name: str) -> Cells:
        """Its jumps to default."""
        own = self._sources.jumps.take(np.flatnonzero(self._issuer == self._place_of_issuer.get(name, -1)))
        own = own.take(own.bucket == bucket)
        return own.source, own.amount

    def of_add_on(self, bucket: str) -> Cells:
        """Its gross notionals."""
        cells = self._sources.notionals[:, [RESIDUAL_BUCKETS.index(bucket)]].tocoo()
        return cells.row, cells.data

    def factor_names(self, instrument: int) -> set[str]:
        """Of the factors that it adds to."""
        return set(self._sources.factors.name[self._sources.per_factor[[instrument]].indices].tolist())
