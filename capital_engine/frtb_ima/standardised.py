"""FRTB's standardised charge of the parts that a bank is divided into. Loaded sensitivities are never modelled."""

from functools import cached_property

import numpy as np
from scipy import sparse

from capital_engine.domain.columns import Floats
from capital_engine.frtb.charge import FrtbSources


class StandardisedParts:
    """Each part is charged as one portfolio: MAR33.40. `holdings` is rows × instruments."""

    def __init__(self, sources: FrtbSources) -> None:
        self._sources, self._bank = sources, sources.quantities()

    @cached_property
    def of_bank(self) -> float:
        return float(self._sources.charge_of_holdings(sparse.csr_array(self._bank[None]))[0])

    def of(self, holdings: sparse.csr_array) -> Floats:
        return self._sources.charge_of_holdings(self._as_sources(holdings))

    def of_rest(self, desks: list[tuple[str, ...]]) -> Floats:
        """Of the bank without the positions of each set of desks."""
        return self._sources.charge_of_holdings(sparse.csr_array(np.array([self._rest(own) for own in desks])))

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

    def _as_sources(self, holdings: sparse.csr_array) -> sparse.csr_array:
        return sparse.csr_array(
            (holdings.data, holdings.indices, holdings.indptr), (holdings.shape[0], len(self._bank))
        )
