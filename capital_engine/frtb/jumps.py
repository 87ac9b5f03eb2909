"""Jump-to-default: what each position and each loaded row would lose if its issuer failed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Columns, Flags, Floats, Ints, Texts, among, group, look_up, places_in, texts
from capital_engine.domain.dates import DAYS_A_YEAR, day, days_between
from capital_engine.domain.errors import Notice
from capital_engine.domain.ratings import UNRATED, without_notch
from capital_engine.domain.sensitivities import DEFAULT_BUCKETS, DEFAULT_CLASSES, LoadedSensitivities
from capital_engine.domain.settings import Settings
from capital_engine.frtb.buckets import INDEX
from capital_engine.pricing.valuation import Valuation
from capital_engine.pricing.zero_risk import is_zero_risk
from capital_engine.rules.frtb_rules import RANKS, DefaultRiskRules

SECURITISATION_BUCKET = "securitisation: "  # and then the bank's own label


@dataclass(frozen=True, eq=False)
class Jumps(Columns):
    source: Ints
    bucket: Texts
    issuer: Texts  # or tranche
    is_exempt: Flags
    rank: Ints  # its place in RANKS
    weight_pct: Floats  # NaN if unrated
    gross: Floats  # signed
    amount: Floats  # the same, scaled by maturity


@dataclass(frozen=True, eq=False)
class Claims(Columns):
    """What one unit of each position stands to lose if its issuer fails, in the reporting currency."""

    instrument: Ints
    rank: Texts  # one of RANKS
    years: Floats  # for which it lasts; infinite if it has no end
    sign: Floats  # -1 for a put, whose holder is short of the issuer
    notional: Floats
    pnl: Floats  # the part that does not depend on the recovery

    def loss(self, loss_given_default: Floats) -> Floats:
        """MAR22.11: LGD × notional + P&L. A short is the mirror of a long, so one floor at zero serves both."""
        return self.sign * np.maximum(loss_given_default * self.notional + self.pnl, 0)


def default_buckets_of(sectors: Texts) -> Texts:
    """MAR22.22."""
    names, place = group(sectors)
    return texts([DEFAULT_BUCKETS.get(name, DEFAULT_BUCKETS["corporate"]) for name in names.tolist()])[place]


def maturity_weight(years: Floats, rules: DefaultRiskRules) -> Floats:
    """MAR22.15 and 22.18: the share of a year that a position lasts, and at least three months."""
    return np.clip(years, rules.shortest_years, rules.longest_years) / rules.longest_years


def legs_that_can_default(valuation: Valuation) -> Ints:
    legs = valuation.legs
    return np.flatnonzero(legs.issuer_risk | (legs.share_risk & ~_is_on_an_index(valuation)))


def legs_on_share_indices(valuation: Valuation) -> Flags:
    """These bear no default risk, since the members are not known."""
    return valuation.legs.share_risk & _is_on_an_index(valuation)


def book_claims(valuation: Valuation) -> Claims:
    """MAR22.11–22.14. One for each of `legs_that_can_default`."""
    rows = legs_that_can_default(valuation)
    legs, terms = valuation.legs.take(rows), valuation.book.instruments.take(valuation.legs.instrument[rows])
    value, market_value = (valuation.unit_face * valuation.dirty_price)[rows], valuation.unit_value[legs.instrument]
    notional = np.where(legs.share_risk, value, valuation.unit_face[rows])
    sign, pnl = np.ones(len(rows)), value - notional

    # An option has no notional, and its pricer knows what it loses.
    options = ~legs.is_linear
    jump = valuation.contracts.jumps_to_default[valuation.contract[rows][options]]
    sign[options], notional[options], pnl[options] = np.sign(jump), 0, np.abs(jump)
    # But a put on a bond gains its strike, less the recovery and its value.
    puts = legs.issuer_risk & among(terms.call_put, ["put"])
    face = (valuation.whole_face * valuation.exchange_rate)[rows]
    sign[puts], notional[puts], pnl[puts] = -1, face[puts], ((terms.strike / 100 - 1) * face - market_value)[puts]
    # A swap's P&L is its market value, on a notional of one unit of its currency.
    swaps = legs.is_default_swap
    sign[swaps], notional[swaps], pnl[swaps] = 1, valuation.exchange_rate[rows][swaps], market_value[swaps]

    # MAR22.17: a derivative's own maturity, not its underlying's. MAR22.16: shares may count as over a year.
    # Debt that is past maturity and unpaid is a claim with no end.
    years = days_between(day(valuation.book.date), legs.contract_end) / DAYS_A_YEAR
    years = np.where(np.isnat(legs.contract_end) | (legs.is_defaulted & (years <= 0)), np.inf, years)
    rank = np.where(legs.share_risk, "equity", np.where(terms.seniority == "", "senior", terms.seniority))
    return Claims(legs.instrument, rank, years, sign, notional, pnl)


def book_jumps(valuation: Valuation, settings: Settings, rules: DefaultRiskRules) -> Jumps:
    """One for each of `legs_that_can_default`, per unit held."""
    claims = book_claims(valuation)
    terms = valuation.book.instruments.take(claims.instrument)
    gross = claims.loss(look_up(claims.rank, rules.loss_given_default_pct) / 100)
    is_fund = among(terms.type, ["fund"])  # MAR22.8: with no look-through, it is an unrated share
    return Jumps(
        source=claims.instrument,
        bucket=default_buckets_of(np.where(is_fund, "", terms.sector_or_sovereign)),
        issuer=terms.issuer,
        is_exempt=is_zero_risk(terms, settings),
        rank=places_in(RANKS, claims.rank),
        weight_pct=_weights_of(np.where(is_fund, UNRATED, terms.rating), rules),
        gross=gross,
        amount=gross * maturity_weight(claims.years, rules),
    )


def loaded_jumps(loaded: LoadedSensitivities, first_source: int, rules: DefaultRiskRules) -> Jumps:
    """A row has no currency to show that it is home paper, so only its own `weight_pct` can exempt it."""
    rows = np.flatnonzero(among(loaded.risk_class, DEFAULT_CLASSES))
    own = loaded.take(rows)
    is_tranche = own.risk_class == "securitisation_default"
    return Jumps(
        source=first_source + rows,
        bucket=np.where(is_tranche, SECURITISATION_BUCKET + own.bucket, default_buckets_of(own.bucket)),
        issuer=own.name,
        is_exempt=own.weight_pct == 0,
        # MAR22.29: a tranche nets only with itself, so it has one rank.
        rank=places_in(RANKS, np.where(is_tranche | (own.seniority == ""), "senior", own.seniority)),
        weight_pct=np.where(np.isnan(own.weight_pct), _weights_of(own.rating, rules), own.weight_pct),
        gross=own.amount,
        amount=own.amount * maturity_weight(np.nan_to_num(own.maturity_years, nan=rules.longest_years), rules),
    )


def jump_notices(valuation: Valuation) -> Iterator[Notice]:
    legs, terms = valuation.legs, valuation.book.instruments
    is_unranked = (terms.sector == "covered") & (terms.seniority == "")
    if (unranked := legs.issuer_risk & is_unranked[legs.instrument]).any():
        yield Notice(
            "frtb_covered_as_senior",
            "In the covered sector with no seniority, so taken as senior debt; write `covered` there for "
            f"MAR22.12's lower loss given default: {terms.named(legs.instrument[unranked])}.",
        )
    if (on_index := legs_on_share_indices(valuation)).any():
        yield Notice(
            "frtb_index_default_risk",
            "An index's members are not known, so it bears no default risk here; add theirs with "
            f"`load sensitivities` (MAR22.5): {terms.named(legs.instrument[on_index])}.",
        )
    if (on_index := legs.is_default_swap & _is_on_an_index(valuation)).any():
        yield Notice(
            "frtb_index_as_obligor",
            "A credit index's members are not known, so its default risk is that of one obligor at its rating, "
            f"though MAR22.5 asks for each member's: {terms.named(legs.instrument[on_index])}.",
        )


def _is_on_an_index(valuation: Valuation) -> Flags:
    terms = valuation.book.instruments
    return (among(terms.sector, [INDEX]) & ~among(terms.type, ["fund"]))[valuation.legs.instrument]


def _weights_of(ratings: Texts, rules: DefaultRiskRules) -> Floats:
    """MAR22.24."""
    names, place = group(ratings)
    weights = [np.nan if name in (UNRATED, "") else rules.weight_pct[without_notch(name)] for name in names.tolist()]
    return np.array(weights, np.float64)[place]
