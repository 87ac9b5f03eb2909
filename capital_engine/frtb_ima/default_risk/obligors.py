"""Who can default: each issuer's region, sector and PD, and each position's LGD, from the rows that name it."""

from collections.abc import Iterator

import numpy as np

from capital_engine.domain.columns import (
    Flags,
    Floats,
    Ints,
    Texts,
    among,
    group,
    group_rows,
    look_up,
    places_in,
    texts,
)
from capital_engine.domain.errors import Notice, name_some
from capital_engine.domain.ima_settings import DefaultSettings
from capital_engine.domain.instruments import Instruments
from capital_engine.domain.ratings import SCALE, UNRATED, without_notch
from capital_engine.frtb.buckets import INDEX, OTHER
from capital_engine.frtb.jumps import Claims

_RATINGS = (UNRATED, *SCALE)  # best first, but any rating overrides none
_IN_DEFAULT = "D"


class Issuers:
    """The issuers of some claims. `quantity` is by claim, and `is_first` marks claims whose issuers lead the list."""

    def __init__(self, claims: Claims, instruments: Instruments, quantity: Floats, is_first: Flags) -> None:
        self._claims, self._terms = claims, instruments.take(claims.instrument)
        terms = self._terms
        names, by_name = group(terms.issuer)
        leads = np.bincount(by_name[is_first], minlength=len(names)) > 0
        order = np.argsort(~leads, kind="stable")
        self.name, self.leads, self.of_claim = names[order], leads[order], np.argsort(order)[by_name]

        self._regions = np.where(terms.market == "", terms.currency, terms.market)
        self._sectors = terms.sector_or_sovereign
        size = np.abs(quantity) * np.where(claims.notional == 0, claims.pnl, claims.notional)
        self.region = self._of_largest(self._regions, size)
        self._stated_sector = self._of_largest(self._sectors, size)
        self.sector = np.where(self._stated_sector == "", OTHER, self._stated_sector)

        # As in MAR22.8, a fund that is not looked through is an unrated share.
        self._ratings = np.where(among(terms.type, ["fund"]) | (terms.rating == ""), UNRATED, terms.rating)
        self.rating = texts(_RATINGS)[self._highest(places_in(_RATINGS, self._ratings)).astype(np.int64)]
        self._stated_pd_pct = self._highest(terms.pd_pct)

    def pd_pct(self, settings: DefaultSettings, floor_pct: float) -> Floats:
        """MAR33.37: the bank's own estimate comes first. MAR33.24 floors it too, and a default is certain."""
        by_rating = {rating: settings.pd_pct.get(without_notch(rating), settings.pd_pct["CCC"]) for rating in _RATINGS}
        pd_pct = np.where(np.isnan(self._stated_pd_pct), look_up(self.rating, by_rating), self._stated_pd_pct)
        return np.where(self.rating == _IN_DEFAULT, 100.0, np.maximum(pd_pct, floor_pct))

    def mean_lgd(self, standardised_pct: dict[str, float]) -> Floats:
        """By claim. MAR33.38: the bank's own estimate comes first. MAR33.21(2): a share falls to nothing."""
        usual_pct = look_up(self._claims.rank, standardised_pct | {"equity": 100.0})
        return np.where(np.isnan(self._terms.lgd_pct), usual_pct, self._terms.lgd_pct) / 100

    def notices(self, mean_lgd: Floats) -> Iterator[Notice]:
        terms, issuer = self._terms, self.of_claim
        is_rated, has_sector = self._ratings != UNRATED, self._sectors != ""
        first, of_rank = group_rows(issuer, self._claims.rank)
        is_share = self._claims.rank == "equity"
        has_debt = np.bincount(issuer[~is_share], minlength=len(self.name)) > 0
        is_nameless = is_share & (terms.issuer == terms.priced_as) & ~has_debt[issuer] & ~among(terms.type, ["fund"])
        doubts = [
            (
                "ima_default_estimates_differ",
                "Rows of one issuer differ in pd_pct, so the default model takes the highest",
                terms.pd_pct < self._stated_pd_pct[issuer],
            ),
            (
                "ima_default_estimates_differ",
                "An issuer rated D has a PD of 100%, whatever its pd_pct",
                (self.rating == _IN_DEFAULT)[issuer] & (terms.pd_pct < 100),
            ),
            (
                "ima_default_estimates_differ",
                "Rows of one issuer and seniority differ in lgd_pct, or only some give it, so they recover different "
                "amounts in the same default",
                mean_lgd != mean_lgd[first][of_rank],
            ),
            (
                "ima_default_issuer_differs",
                "Rows of one issuer differ in rating, so the default model takes the worst",
                is_rated & (self._ratings != self.rating[issuer]),
            ),
            (
                "ima_default_issuer_differs",
                "Rows of one issuer differ in region or sector, so the default model takes its largest position's",
                (self._regions != self.region[issuer]) | (has_sector & (self._sectors != self.sector[issuer])),
            ),
            (
                "ima_default_no_sector",
                f"No row gives these issuers a sector, so they default together as the sector `{OTHER}`",
                (self._stated_sector == "")[issuer],
            ),
            (
                "ima_default_share_alone",
                "A share with no issuer defaults apart from any debt of the same company",
                is_nameless & (~is_share & (terms.issuer_type != "government")).any(),
            ),
            (
                "ima_default_no_look_through",
                "The members of a fund or a credit index are not known, so it defaults as one obligor",
                among(terms.type, ["fund"]) | (terms.sector == INDEX),
            ),
        ]
        for code, message, rows in doubts:
            if rows.any():
                yield Notice(code, f"{message}: {name_some(sorted(set(terms.issuer[rows].tolist())))}.")

    def _highest(self, values: Floats | Ints) -> Floats:
        """By issuer; NaN if none of its claims has a value."""
        highest = np.full(len(self.name), np.nan)
        np.fmax.at(highest, self.of_claim, values.astype(np.float64))
        return highest

    def _of_largest(self, labels: Texts, size: Floats) -> Texts:
        """By issuer: the label of its largest claim that has one, and among equals the first in the alphabet."""
        order = np.lexsort((group(labels)[1], -size, labels == "", self.of_claim))
        return labels[order[np.searchsorted(self.of_claim[order], np.arange(len(self.name)))]]
