"""FRTB's standardised charge of the parts that a bank is divided into. Loaded sensitivities are never modelled."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from capital_engine.domain.columns import Floats
from capital_engine.frtb.charge import FrtbSources
from capital_engine.frtb_ima.charge import Division, ModelFigures


class StandardisedParts:
    """Each part is charged as one portfolio: MAR33.40. `holdings` is rows × instruments."""

    def __init__(self, sources: FrtbSources) -> None:
        self._sources, self._bank = sources, sources.quantities()

    def of(self, holdings: sparse.csr_array) -> Floats:
        shape = holdings.shape[0], len(self._bank)
        as_sources = sparse.csr_array((holdings.data, holdings.indices, holdings.indptr), shape)
        return self._sources.charge_of_holdings(as_sources)

    def divisions(
        self, desks: Sequence[tuple[str, ...]], holdings: sparse.csr_array, figures: Mapping[int, ModelFigures]
    ) -> list[Division | None]:
        """For each set of modelled desks, with what they hold; None where the model has no figures for its row."""
        inside = self.of(holdings).tolist()
        rests = sparse.csr_array(np.array([self._bank, *map(self._rest, desks)]))
        whole, *outside = self._sources.charge_of_holdings(rests).tolist()
        return [
            Division(own, figures[row], inside[row], outside[row], whole) if row in figures else None
            for row, own in enumerate(desks)
        ]

    def gradients(self, modelled: tuple[str, ...], quantity: Floats) -> dict[str, Floats]:
        """By source, for the modelled book, which holds `quantity`, for everything else, and for the whole bank."""
        of_modelled = np.append(quantity, np.zeros(len(self._bank) - len(quantity)))
        holdings = {"modelled": of_modelled, "others": self._rest(modelled), "all": self._bank}
        return {name: self._sources.gradients_of(holding) for name, holding in holdings.items()}

    def _rest(self, modelled: tuple[str, ...]) -> Floats:
        """Added up and not subtracted, which would leave rounding errors to be charged."""
        book = self._sources.book
        positions = np.array([desk not in modelled for desk in book.desks], np.float64) @ book.holdings_by_desk()
        return np.append(positions, self._bank[len(positions) :])
