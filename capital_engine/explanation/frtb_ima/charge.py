"""The terms of the charge and the days averaged, and the figures beneath them that are opened on request."""

from collections.abc import Iterator, Sequence

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.explanation.frtb_ima.default_risk import default_risk_steps
from capital_engine.explanation.frtb_ima.desks import desk_step, multiplier_steps, standing_steps
from capital_engine.explanation.frtb_ima.modellable import ModellableSteps
from capital_engine.explanation.frtb_ima.modelled_book import ModelledBook
from capital_engine.explanation.frtb_ima.non_modellable import NonModellableSteps
from capital_engine.explanation.frtb_ima.standardised import PARTS, standardised_part
from capital_engine.explanation.phrases import Phrase
from capital_engine.explanation.steps import Step
from capital_engine.explanation.tracing import Tracer
from capital_engine.frtb_ima.desks.standing import AMBER
from capital_engine.frtb_ima.figures import ImaResult, ModelledDay


def ima_steps(run: StoredRun, result: ImaResult, tracer: Tracer) -> Step:
    """It revalues nothing, unless one instrument is asked about."""
    book, terms = ModelledBook(run, result, tracer), result.terms
    rule, modelled = book.rules.charge.reference, standardised_part(book, "modelled")
    uncapped = (_model(book), _surcharge(book, modelled), standardised_part(book, "others"))
    lesser = (
        Step(Phrase("The models' charge + surcharge + everything else"), terms.before_cap, uncapped, rule=rule),
        standardised_part(book, "all"),
    )
    excess = Phrase("Plus any excess of the models' charge over the modelled desks' standardised one")
    parts = (
        Step(Phrase("The lesser of"), min(terms.before_cap, terms.division.standardised_all), lesser, rule=rule),
        Step(excess, terms.excess, (), "frtb_ima.excess", rule),
        standing_steps(book),
        *(Step(Phrase("Provisional: {why}", why=why), None) for why in result.provisional_because),
    )
    return Step(Phrase("FRTB internal models charge"), terms.charge, parts, "frtb_ima.charge", rule)


def opened_for(run: StoredRun, figure: str, tracer: Tracer) -> Iterator[Step]:
    """The branch that the figure is in, with what `ima_steps` leaves folded."""
    approach, _, rest = figure.replace("/", ".").partition(".")
    if approach != "frtb_ima" or run.result.frtb_ima is None:
        return
    book, branch = ModelledBook(run, run.result.frtb_ima, tracer, figure), rest.partition(".")[0]
    if branch in ("es", "classes"):
        yield from ModellableSteps(book).each_stressed()
    elif branch in ("non_modellable", "failed_factors"):
        yield from NonModellableSteps(book).each_factor()
    elif branch == "standardised":
        yield from (standardised_part(book, part) for part in PARTS)
    elif branch in ("multiplier", "backtest"):
        yield multiplier_steps(book)
    elif branch == "desks":
        named = (
            each for each in book.result.standings.desks if rest.startswith(f"desks.{each.desk}".replace("/", "."))
        )
        yield from (desk_step(book, each) for each in named)


def ima_desk_steps(run: StoredRun, desk: str, tracer: Tracer) -> Iterator[Step]:
    """Nothing for a desk that is not approved."""
    if result := run.result.frtb_ima:
        book = ModelledBook(run, result, tracer)
        yield from (desk_step(book, each) for each in result.standings.desks if each.desk == desk)


def _model(book: ModelledBook) -> Step:
    result, terms, rule = book.result, book.result.terms, book.rules.charge.reference
    if not terms.division.desks:
        return Step(Phrase("The models' charge: no desk is modelled"), terms.model, (), "frtb_ima.model", rule)
    today = ModellableSteps(book).imcc(), NonModellableSteps(book).ses()
    means = (
        multiplier_steps(book),
        _mean(book, "imcc", "IMCC", result.averaged),
        _mean(book, "ses", "SES", result.averaged),
    )
    larger = (
        Step(Phrase("Today's IMCC + SES"), terms.latest, today),
        Step(Phrase("Multiplier × mean IMCC + mean SES"), terms.averaged, means),
    )
    defaults = default_risk_steps(book), _mean(book, "default_risk", Phrase("default risk"), result.default_days)
    label, of_default = Phrase("The larger of default risk and its mean"), book.rules.default_risk.reference
    parts = (
        Step(Phrase("The larger of"), max(terms.latest, terms.averaged), larger, rule=rule),
        Step(label, terms.default_term, defaults, "frtb_ima.default_term", of_default),
    )
    label = Phrase("The models' charge, for {desks}", desks=", ".join(terms.division.desks))
    return Step(label, terms.model, parts, "frtb_ima.model", rule)


def _mean(book: ModelledBook, figure: str, name: str, days: Sequence[ModelledDay]) -> Step:
    own_run = book.run.record.run_id
    listed = tuple(
        Step(Phrase("{date}, run {run}", date=str(day.date), run=day.run_id or own_run), getattr(day, figure))
        for day in days
    )
    label = Phrase("Mean {name} of the runs since {first} ({runs})", name=name, first=str(days[0].date), runs=len(days))
    return Step(label, getattr(book.result.terms.means, figure), book.tracer.latest(listed), f"frtb_ima.means.{figure}")


def _surcharge(book: ModelledBook, modelled: Step) -> Step:
    result, rule = book.result, book.rules.charge.reference
    amber = {each.desk for each in result.standings.desks if each.zone == AMBER}
    desks = tuple(
        Step(Phrase("{desk}, amber", desk=each.desk) if each.desk in amber else each.desk, each.standardised)
        for each in result.day.desks
        if each.desk in result.day.division.desks
    )
    label = Phrase(
        "k = {weight:g} × the amber desks' part of the modelled desks' standardised charges, each alone",
        weight=result.surcharge_weight,
    )
    k = Step(label, result.terms.k, desks, "frtb_ima.k", rule, "number")
    label = Phrase("Surcharge = k × max(0, the modelled desks' standardised charge − the models' charge)")
    return Step(label, result.terms.surcharge, (k, modelled), "frtb_ima.surcharge", rule)
