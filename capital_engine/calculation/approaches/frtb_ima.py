"""FRTB's internal models, as an approach: the day's figures, joined to the desks' standing and the earlier runs."""

from collections.abc import Iterator
from dataclasses import replace

from capital_engine.calculation.approaches.desk_days import APPROACH
from capital_engine.calculation.approaches.desk_record import desk_record_series, desks_tested
from capital_engine.calculation.approaches.ima_means import ima_record, mean_notices, means_of, modelled_days, within
from capital_engine.calculation.approaches.observed import real_price_notices, real_prices_of
from capital_engine.calculation.approaches.protocol import (
    Approach,
    Concluded,
    Gradients,
    Measured,
    ModelledGradients,
    ValuedDay,
)
from capital_engine.calculation.snapshot import Snapshot
from capital_engine.calculation.track_record import TrackRecord
from capital_engine.domain.columns import Floats
from capital_engine.domain.errors import Notice
from capital_engine.domain.series import SeriesKey
from capital_engine.frtb_ima.approved_book import ApprovedBook
from capital_engine.frtb_ima.charge import Division, ImaCharge, surcharge_factor
from capital_engine.frtb_ima.desks.standing import Standings
from capital_engine.frtb_ima.figures import DeskChoice, ImaDay, ImaResult
from capital_engine.frtb_ima.measurement import Eligibility, measure_models
from capital_engine.frtb_ima.omissions import doubts_about_settings
from capital_engine.frtb_ima.rules import rules_of
from capital_engine.frtb_ima.standardised import StandardisedParts
from capital_engine.rules.rulebook import Rulebook

_EVERY_RUN = 1_000_000


class FrtbIma(Approach[ImaDay, ImaResult]):
    name = APPROACH
    needs_all_sources = True
    desk_figures = ()  # a desk has no multiplier of its own, so it has an ES and no charge

    def looks_back_first(self, snapshot: Snapshot) -> bool:
        return True

    def prepared(self, snapshot: Snapshot, record: TrackRecord) -> Snapshot:
        return replace(snapshot, ineligible_desks=_ineligible(desks_tested(snapshot, record).standings))

    def prepared_like(self, snapshot: Snapshot, earlier: ImaResult) -> Snapshot:
        return replace(snapshot, ineligible_desks=_ineligible(earlier.standings))

    def measure(self, day: ValuedDay) -> Measured[ImaDay]:
        snapshot, sources, settings = day.snapshot, day.frtb_sources, day.snapshot.settings
        eligibility, standardised = eligibility_on(day), StandardisedParts(sources)
        found = measure_models(
            day.valuation, eligibility, snapshot.ineligible_desks, standardised, settings, snapshot.rulebook
        )
        modelled = found.day.division.desks
        by_source = standardised.gradients(modelled, found.quantity)
        of_positions = {name: own[: sources.first_row] for name, own in by_source.items()}
        inside = found.gradients | {name: of_positions[name] for name in ("modelled", "all")}
        gradients = Gradients(
            by_figure={name: of_positions[name] for name in ("others", "all")},
            loaded={name: day.loaded_by_desk(by_source[name]) for name in ("others", "all")},
            modelled=ModelledGradients(modelled, found.quantity, inside),
        )
        notices = (
            *doubts_about_settings(eligibility.book, settings, snapshot.entity),
            *real_price_notices(eligibility.real_prices or {}),
            *found.notices,
        )
        return Measured(found.day, notices, gradients=gradients)

    def runs_to_look_at(self, rulebook: Rulebook) -> int:
        """A desk's zone remembers every earlier quarter."""
        return _EVERY_RUN

    def loaded_record(self, snapshot: Snapshot) -> set[SeriesKey]:
        return desk_record_series(snapshot)

    def conclude(self, figures: ImaDay, snapshot: Snapshot, record: TrackRecord) -> Concluded[ImaResult]:
        rules, tested = rules_of(snapshot.rulebook), desks_tested(snapshot, record)
        days = modelled_days(record.runs, snapshot.date, figures)
        averaged, default_days = (
            tuple(days[-rules.charge.average_days :]),
            within(days, rules.default_risk.average_days),
        )
        terms = ImaCharge(
            division=figures.division,
            means=means_of(averaged, default_days, figures.division.today),
            multiplier=tested.standings.bank.multiplier,
            k=_k(figures.division, figures, tested.standings, rules.charge.surcharge_weight),
        )
        choices = tuple(_choices(figures, terms, tested.standings, rules.charge.surcharge_weight))
        result = ImaResult(
            figures, tested.standings, terms, averaged, default_days, choices, rules.charge.surcharge_weight
        )
        notices = (
            *_provisional_notices(result),
            *tested.notices,
            *mean_notices(result, days, record.runs, snapshot.entity, rules),
        )
        return Concluded(result, notices, (*ima_record(days[-1], figures), *tested.lines), _shifts_by_desk(result))

    def parts(self, result: ImaResult, rulebook: Rulebook) -> dict[str, float]:
        """The later ones are left out when nil."""
        terms = result.terms
        always = {"modelled_desks": terms.model, "other_desks": terms.division.standardised_others}
        others = {"surcharge": terms.surcharge, "relief_by_cap": terms.charge - terms.before_cap}
        return always | {part: amount for part, amount in others.items() if amount}

    def charge_on_record_of(self, figures: ImaDay | ImaResult, earlier: ImaResult) -> float:
        day = figures.day if isinstance(figures, ImaResult) else figures
        means = means_of(earlier.averaged, earlier.default_days, day.division.today)
        k = _k(day.division, day, earlier.standings, earlier.surcharge_weight)
        return ImaCharge(day.division, means, earlier.terms.multiplier, k).charge

    def lasting_charge(self, result: ImaResult) -> float:
        return result.terms.held_throughout.charge

    def weights_in_charge(self, result: ImaResult) -> dict[str, float]:
        """The charge's derivatives at a fixed k. A mean is shared by today's shares of its own figure."""
        terms, today = result.terms, result.terms.division.today
        uncapped = float(not terms.is_capped)
        of_modelled = -1.0 if terms.excess else uncapped * terms.k
        of_model = uncapped - of_modelled
        is_averaged = terms.averaged > terms.latest
        in_model = {
            "imcc": terms.multiplier * terms.means.imcc if is_averaged else today.imcc,
            "ses": terms.means.ses if is_averaged else today.ses,
            "default_risk": terms.default_term,
        }
        weights = {
            name: of_model * part / own if (own := getattr(today, name)) else 0.0 for name, part in in_model.items()
        }
        return weights | {"modelled": of_modelled, "others": uncapped, "all": 1 - uncapped}

    def by_position(self, result: ImaResult, instruments: int) -> dict[str, Floats]:
        return {"share_of_imcc": result.day.shares.imcc}


def eligibility_on(day: ValuedDay) -> Eligibility:
    snapshot = day.snapshot
    book = ApprovedBook(day.valuation, snapshot.market, snapshot.settings, snapshot.rulebook)
    return Eligibility(book, real_prices_of(snapshot, book.factors.name.tolist()), snapshot.settings)


def _ineligible(standings: Standings) -> tuple[str, ...]:
    return tuple(each.desk for each in standings.desks if not each.eligible)


def _k(division: Division, day: ImaDay, standings: Standings, weight: float) -> float:
    return surcharge_factor(division.desks, standings.amber, {own.desk: own.standardised for own in day.desks}, weight)


def _choices(day: ImaDay, terms: ImaCharge, standings: Standings, weight: float) -> Iterator[DeskChoice]:
    as_it_is = terms.held_throughout.charge
    for each in day.desks:
        if other := each.otherwise:
            otherwise = replace(terms, division=other, k=_k(other, day, standings, weight)).held_throughout.charge
            is_modelled = each.desk in day.division.desks
            yield DeskChoice(each.desk, *((as_it_is, otherwise) if is_modelled else (otherwise, as_it_is)))


def _shifts_by_desk(result: ImaResult) -> dict[str, float]:
    """What each desk adds to the charge through k. It moves the surcharge to the amber desks, and adds up to nil."""
    terms, amber = result.terms, result.standings.amber
    if terms.is_capped or not terms.surcharge:
        return {}
    alone = {each.desk: each.standardised for each in result.day.desks if each.desk in terms.division.desks}
    per_unit_of_k = terms.surcharge / terms.k
    return {
        desk: per_unit_of_k * (result.surcharge_weight * (desk in amber) - terms.k) * own / sum(alone.values())
        for desk, own in alone.items()
    }


def _provisional_notices(result: ImaResult) -> Iterator[Notice]:
    if result.provisional:
        reasons = "; ".join(result.provisional_because)
        yield Notice("provisional", f"The FRTB internal-models charge is provisional: {reasons}.")
