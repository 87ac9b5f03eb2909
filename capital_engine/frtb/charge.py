"""The FRTB charge of a book and of any loaded sensitivities together."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from capital_engine.domain.columns import Floats, Ints, Texts, among, group, places_in, repeated, texts
from capital_engine.domain.errors import Notice, name_some
from capital_engine.domain.sensitivities import RESIDUAL, RESIDUAL_BUCKETS, LoadedSensitivities
from capital_engine.domain.settings import Settings
from capital_engine.frtb.aggregation import Aggregation, aggregate, with_weights
from capital_engine.frtb.correlations import SCENARIOS
from capital_engine.frtb.default_risk import DefaultCharges, NettingSets
from capital_engine.frtb.factors import FactorAmounts
from capital_engine.frtb.jumps import Jumps, book_jumps, jump_notices, legs_that_can_default, loaded_jumps
from capital_engine.frtb.loaded import loaded_amounts, loaded_notices
from capital_engine.frtb.options import OptionRisks
from capital_engine.frtb.result import DeskSensitivities, DeskTables, FrtbLegs, FrtbResult, ResidualLines
from capital_engine.frtb.sensitivities import book_deltas, bucket_notices, has_rate_delta, issuer_buckets
from capital_engine.frtb.unweighted import unweighted_sums
from capital_engine.pricing.bond_notices import call_notices, defaulted_notices
from capital_engine.pricing.valuation import Valuation
from capital_engine.revaluation.trials import Trials
from capital_engine.rules.rulebook import Rulebook

_THE_BANK = texts([""])


@dataclass(frozen=True, eq=False)
class FrtbCharges:
    result: FrtbResult
    gradients: Floats  # by source: the bank's charge's derivative by its quantity, in the binding scenario
    by_desk: Floats  # standing alone, in the book's order


class FrtbSources:
    """What each source adds to every factor, claim and add-on.

    The sources are one unit of each of the book's instruments, and then each loaded row.
    """

    def __init__(
        self, valuation: Valuation, loaded: LoadedSensitivities | None, settings: Settings, rulebook: Rulebook
    ) -> None:
        assert rulebook.frtb is not None, "a rulebook that is asked for FRTB borrows its tables"
        self._valuation, self._settings, self._rules = valuation, settings, rulebook.frtb
        self.book, self.loaded, rules = valuation.book, loaded, rulebook.frtb
        self.first_row = len(self.book.instruments)
        self.count = self.first_row + (len(loaded) if loaded else 0)

        self._bucket = issuer_buckets(valuation, rulebook.specific_risk.investment_grades, rules)
        amounts = book_deltas(valuation, self._bucket, settings, rules)
        if valuation.options:
            of_options = OptionRisks(valuation, self._bucket, settings.bank.currency, rules)
            amounts += [*of_options.vegas(), *of_options.curvatures()]
        self.jumps = self._book_jumps = book_jumps(valuation, settings, rules.default_risk)
        self.notionals = sparse.csr_array((self.count, len(RESIDUAL_BUCKETS)))
        if loaded:
            amounts += loaded_amounts(loaded, self.first_row, rules)
            self.jumps = Jumps.concatenate([self.jumps, loaded_jumps(loaded, self.first_row, rules.default_risk)])
            rows = np.flatnonzero(loaded.risk_class == RESIDUAL)
            cells = self.first_row + rows, places_in(RESIDUAL_BUCKETS, loaded.bucket[rows])
            self.notionals = sparse.csr_array((np.abs(loaded.amount[rows]), cells), self.notionals.shape)
        factors, self.per_factor = FactorAmounts.concatenate(amounts).netted(self.count)
        self.factors = with_weights(factors, settings.bank.currency, rules)
        self._sets = NettingSets(self.jumps, self.count, rules.default_risk)
        self._add_on_pct = np.array([rules.residual_risk.exotic_pct, rules.residual_risk.other_pct])  # MAR23.8

    def quantities(self, desk: str | None = None) -> Floats:
        """By source: what the bank holds, or one desk."""
        if desk is None:
            return np.append(self.book.quantity, np.ones(self.count - self.first_row))
        held: Floats = self._desk_holdings[[self.book.desks.index(desk)]].toarray()[0]
        return held

    def charges(self) -> FrtbCharges:
        """In the reporting currency."""
        quantity = self.quantities()
        # The bank keeps the factors that net to nil, since the charge has a gradient there too.
        nets = (_every_column(quantity @ each) for each in self._per_source)
        bank, by_factor, by_claim = self._tables(_THE_BANK, *nets)
        desks, by_desk = None, np.zeros(0)
        if self.book.has_desks:
            holdings = self._desk_holdings
            nets = (_entries(holdings @ each) for each in self._per_source)
            desks, of_factors, of_claims = self._tables(texts(self.book.desks), *nets)
            add_ons = holdings @ (self.notionals @ self._add_on_pct) / 100
            by_desk = of_factors.totals.max(axis=0) + of_claims.totals + add_ons

        unweighted = unweighted_sums(bank.sensitivities, self.jumps, quantity)
        result = FrtbResult(**bank.parts_of(_THE_BANK[0]), legs=self._legs(), desks=desks, unweighted=unweighted)
        return FrtbCharges(result, self._gradients(by_factor, by_claim, SCENARIOS.index(result.scenario)), by_desk)

    def charge_of_each(self, trials: Trials) -> Floats:
        """By row. Each holds its start's loaded rows too."""
        starts = sparse.vstack([self._desk_holdings, self.quantities()[None]], format="csr")
        return self._charge_of_nets(*(trials.through(each, starts) for each in self._per_source))

    def charge_of_holdings(self, holdings: sparse.csr_array) -> Floats:
        """By row of holdings × sources, each as one portfolio."""
        return self._charge_of_nets(*(holdings @ each for each in self._per_source))

    def gradients_of(self, quantity: Floats) -> Floats:
        """By source: the derivative of the charge of a holding that is not the bank's."""
        _, by_factor, by_claim = self._tables(_THE_BANK, *(_every_column(quantity @ each) for each in self._per_source))
        return self._gradients(by_factor, by_claim, int(np.argmax(by_factor.totals[:, 0])))

    @property
    def _per_source(self) -> tuple[sparse.csr_array, ...]:
        return self.per_factor, self._sets.per_source, self.notionals

    def _gradients(self, by_factor: Aggregation, by_claim: DefaultCharges, scenario: int) -> Floats:
        gradients: Floats = self.per_factor @ by_factor.gradients[scenario]
        gradients += self._sets.per_source @ by_claim.gradients + self.notionals @ self._add_on_pct / 100
        return gradients

    def _charge_of_nets(
        self, factors: sparse.csr_array, claims: sparse.csr_array, notionals: sparse.csr_array
    ) -> Floats:
        holders = repeated("", factors.shape[0])
        by_factor = aggregate(self.factors, holders, *_entries(factors), self._rules).totals.max(axis=0)
        charges: Floats = (
            by_factor + self._sets.charge(holders, *_entries(claims)).totals + notionals @ self._add_on_pct / 100
        )
        return charges

    def notices(self, result: FrtbResult) -> Iterator[Notice]:
        """Warnings about how positions were bucketed and netted, and how `result` was aggregated."""
        valuation = self._valuation
        yield from bucket_notices(valuation, self._bucket)
        yield from self._sets.notices()
        yield from jump_notices(valuation)
        yield from call_notices(valuation)
        yield from defaulted_notices(valuation, "FRTB's delta")
        if self.loaded:
            yield from loaded_notices(self.loaded, self.book.instruments, list(self._settings.curves), self._rules)
            yield from self._counted_twice()
        clamped = [
            f"{each.risk_class} {measure} ({each.scenario})"
            for measure, charge in result.measures.items()
            for each in charge.classes
            if each.clamped
        ]
        if clamped:
            message = "The sum across buckets was negative, so each S_b was held within ±K_b, as MAR21.4 says"
            yield Notice("frtb_clamped", f"{message}: {', '.join(clamped)}.")

    def _counted_twice(self) -> Iterator[Notice]:
        """A basis goes by its currency, whatever a loaded row calls it, and a repo rate by its issuer."""
        factors = self.factors
        is_either = among(factors.kind, ("basis", "repo")) & (factors.measure == "delta")
        label = np.where(factors.kind == "basis", factors.bucket, factors.name) + " " + factors.kind
        of_positions, of_rows = (
            set(label[is_either & (abs(sources).sum(axis=0) > 0)].tolist())
            for sources in (self.per_factor[: self.first_row], self.per_factor[self.first_row :])
        )
        if both := sorted(of_positions & of_rows):
            yield Notice(
                "frtb_factor_from_both",
                f"Both positions and loaded sensitivities add to these factors: {name_some(both)}. If the rows are the "
                "positions' own, set frtb.basis_of_positions or frtb.repo_of_positions to false.",
            )

    @cached_property
    def _desk_holdings(self) -> sparse.csr_array:
        """Desks × sources."""
        held, rows = self.book.desk_positions, np.arange(self.first_row, self.count)
        of_rows = places_in(self.book.desks, self.loaded.desk) if self.loaded else rows
        cells = np.append(held.desk, of_rows), np.append(held.instrument, rows)
        return sparse.csr_array(
            (np.append(held.quantity, np.ones(len(rows))), cells), (len(self.book.desks), self.count)
        )

    def _tables(
        self, holders: Texts, factors: "_Entries", claims: "_Entries", notionals: "_Entries"
    ) -> tuple[DeskTables, Aggregation, DefaultCharges]:
        by_factor, by_claim = (
            aggregate(self.factors, holders, *factors, self._rules),
            self._sets.charge(holders, *claims),
        )
        holder, factor, amount = _without_zeros(factors)
        nets = self.factors.take(factor).arrays() | {"sensitivity": amount, "desk": holders[holder]}
        holder, bucket, notional = _without_zeros(notionals)
        weight_pct = self._add_on_pct[bucket]
        residual = ResidualLines(
            holders[holder], texts(RESIDUAL_BUCKETS)[bucket], notional, weight_pct, notional * weight_pct / 100
        )
        tables = DeskTables(
            _by_desk(by_factor.lines), DeskSensitivities(**nets), by_claim.buckets, _by_desk(by_claim.issuers), residual
        )
        return tables, by_factor, by_claim

    def _legs(self) -> FrtbLegs:
        valuation, legs = self._valuation, self._valuation.legs
        quantity = self.book.quantity[legs.instrument]
        face, rate_delta = (
            valuation.unit_face * quantity,
            -valuation.by_leg(valuation.present_value * valuation.flows.years),
        )
        jump = np.zeros(len(legs))
        jump[legs_that_can_default(valuation)] = self._book_jumps.amount
        return FrtbLegs(
            instrument=legs.instrument,
            currency=legs.currency,
            rate_sensitivity=face * rate_delta * has_rate_delta(legs),
            bucket=self._bucket,
            issuer_sensitivity=face * np.where(legs.share_risk, valuation.dirty_price, rate_delta * legs.issuer_risk),
            jump_to_default=jump * quantity,
        ).take(face != 0)


_Entries = tuple[Ints, Ints, Floats]  # holder, column and amount, in that order


def _every_column(amounts: Floats) -> _Entries:
    return np.zeros(len(amounts), np.int64), np.arange(len(amounts)), amounts


def _entries(matrix: sparse.csr_array) -> _Entries:
    matrix.sort_indices()
    cells = matrix.tocoo()
    return cells.row.astype(np.int64), cells.col.astype(np.int64), cells.data


def _without_zeros(entries: _Entries) -> _Entries:
    holder, column, amount = entries
    return holder[amount != 0], column[amount != 0], amount[amount != 0]


def _by_desk(table: Any) -> Any:
    return table.take(np.argsort(group(table.desk)[1], kind="stable"))
