"""Which credit default swaps hedge which bonds, and how much of each, for any number of holders (MAR40.17–40.20)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from capital_engine.domain.columns import Columns, Flags, Floats, Ints, among, group_rows, is_blank, look_up
from capital_engine.domain.errors import Notice
from capital_engine.domain.instruments import SECURITIES, Instruments

NO_BOND = -1
_ROUNDING = 1e-12  # as a share of the amount that is hedged


@dataclass(frozen=True, eq=False)
class Hedges(Columns):
    """One row for each holder and pair that it holds in opposite directions. Amounts are face values, and positive."""

    holder: Ints
    pair: Ints
    hedged: Floats
    bond_left: Floats  # after all of the holder's swaps on it
    swap_left: Floats


@dataclass(frozen=True, eq=False)
class Pairs(Columns):
    """One row for each swap whose reference bond is in the book. Faces are in the reporting currency, for one unit."""

    swap: Ints
    bond: Ints
    swap_face: Floats
    bond_face: Floats
    relief: Floats  # what the two charges fall by, for each unit of face that is hedged

    def hedges(self, holdings: sparse.csr_array) -> Hedges:
        """A bond's face is hedged once. Our choice: it goes first to the swap that gives the most relief."""
        if not len(self) or not (held := holdings[:, self.swap].tocoo()).nnz:
            return Hedges.empty()
        holder, pair = (each.astype(np.int64) for each in held.coords)
        swap, bond = held.data * self.swap_face[pair], holdings[holder, self.bond[pair]] * self.bond_face[pair]
        order = np.lexsort((pair, -self.relief[pair], self.bond[pair], holder))
        order = order[(swap * bond < 0)[order]]
        holder, pair, notional = holder[order], pair[order], np.abs(swap[order])

        first, holding = group_rows(holder, self.bond[pair])
        face_left, hedged = np.abs(bond[order][first]), np.zeros(len(pair))
        turn = np.arange(len(pair)) - first[holding]
        for rows in np.split(np.argsort(turn, kind="stable"), np.cumsum(np.bincount(turn))[:-1]):
            hedged[rows] = np.minimum(notional[rows], face_left[holding[rows]])
            face_left[holding[rows]] -= hedged[rows]
        return Hedges(holder, pair, hedged, face_left[holding], notional - hedged)

    def relief_gradients(self, hedges: Hedges, instruments: int) -> Floats:
        """By instrument: what one holder's relief rises by for one more unit, in the direction in which it is held.

        Where a bond is hedged exactly, one more unit and one fewer differ, and this is their mean.
        """
        pairs, rounding = self.take(hedges.pair), _ROUNDING * (hedges.hedged + hedges.swap_left)
        of_more, of_less = np.zeros(instruments), np.full(instruments, np.inf)
        np.maximum.at(of_more, pairs.bond, np.where(hedges.swap_left > rounding, pairs.relief, 0.0))
        is_used = hedges.hedged > rounding
        np.minimum.at(of_less, pairs.bond[is_used], np.where(hedges.bond_left > rounding, 0.0, pairs.relief)[is_used])
        of_face = (of_more + np.nan_to_num(of_less, posinf=0.0))[pairs.bond] / 2

        gradients = np.zeros(instruments)
        gradients[pairs.bond] = of_face * pairs.bond_face
        gradients[pairs.swap] = np.maximum(pairs.relief - of_face, 0) * pairs.swap_face
        return gradients


def reference_bonds(terms: Instruments) -> Ints:
    """By instrument: the bond that it may offset, or NO_BOND."""
    if is_blank(terms.reference):
        return np.full(len(terms), NO_BOND)
    named = _named(terms)
    return np.where(_can_offset(terms, named), named, NO_BOND)


def reference_notices(terms: Instruments) -> Iterator[Notice]:
    """A reference that earns no offset."""
    if is_blank(terms.reference):
        return
    named = _named(terms)
    if (absent := (terms.reference != "") & (named == NO_BOND)).any():
        message = "The reference is not the id of anything in the book, so specific risk has no offset"
        yield Notice("reference_not_held", f"{message}: {terms.named(absent)}.")
    if (unfit := (named != NO_BOND) & ~_can_offset(terms, named)).any():
        message = (
            "The reference is not a security of the swap's own issuer, or the swap is on an index, so specific risk "
            "is charged on both (MAR40.20)"
        )
        yield Notice("reference_mismatch", f"{message}: {terms.named(unfit)}.")


def _named(terms: Instruments) -> Ints:
    places = {name: place for place, name in enumerate(terms.id.tolist())}
    return look_up(terms.reference, places, NO_BOND).astype(np.int64)


def _can_offset(terms: Instruments, named: Ints) -> Flags:
    fits = named != NO_BOND
    swaps, bonds = terms.take(fits), terms.take(named[fits])
    fits[fits] = among(bonds.type, SECURITIES) & (bonds.issuer == swaps.issuer) & (swaps.sector != "index")
    return np.asarray(fits)
