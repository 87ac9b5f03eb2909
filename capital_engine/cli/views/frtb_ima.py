"""FRTB's internal models in a few lines: the charge's terms, and each desk's zone and saving."""

from collections.abc import Iterator

from capital_engine.cli.terminal import say, table
from capital_engine.domain.errors import count_of
from capital_engine.frtb_ima.desks.standing import GREEN
from capital_engine.frtb_ima.figures import ImaResult
from capital_engine.reports.ima_words import treatments
from capital_engine.reports.labels import Labels
from capital_engine.reports.units import Units

_DESKS_SHOWN = 10


def show_ima(ima: ImaResult, units: Units, labels: Labels) -> None:
    if ima.day.division.desks:
        say("", *_terms(ima, units))
    else:
        say("", "FRTB internal models: no desk is modelled, so the charge is the FRTB standardised one.")
    if ima.standings.desks:
        _show_desks(ima, units, labels)


def _terms(ima: ImaResult, units: Units) -> Iterator[str]:
    terms, shown, backtest = ima.terms, units.shown, ima.standings.bank
    today, means, failed = terms.division.today, terms.means, len(ima.day.non_modellable.factors)
    yield (
        f"FRTB internal models: IMCC {shown(today.imcc)}; SES {shown(today.ses)} on "
        f"{count_of(failed, 'failed factor')}; default risk {shown(today.default_risk)}."
    )
    tested = f"{count_of(backtest.exceptions, 'exception')} in {count_of(backtest.days, 'day')}"
    yield f"Their backtest: {tested if backtest.days else 'no days yet'}; multiplier {terms.multiplier:g}."
    binding = f"today's IMCC and SES, {shown(terms.latest)}"
    if terms.averaged > terms.latest:
        runs = count_of(len(ima.averaged), "run")
        binding = f"{terms.multiplier:g} × mean IMCC {shown(means.imcc)} + mean SES {shown(means.ses)} ({runs})"
    yield f"The models' charge is {shown(terms.model)}: {binding}, plus {shown(terms.default_term)} for default."
    cap = f"The cap, the whole bank's FRTB standardised {shown(terms.division.standardised_all)},"
    excess = f" The models' excess of {shown(terms.excess)} is added after it." if terms.excess else ""
    yield f"{cap} {'binds' if terms.is_capped else 'does not bind'}.{excess}"


def _show_desks(ima: ImaResult, units: Units, labels: Labels) -> None:
    """Every desk that is not green or not eligible, and the others that save most."""
    choices, treated = {each.desk: each for each in ima.choices}, treatments(ima, labels)
    savings = {desk: own.saving for desk, own in choices.items()}
    ranked = sorted(ima.standings.desks, key=lambda each: (each.desk not in savings, -savings.get(each.desk, 0.0)))
    shown = [each for rank, each in enumerate(ranked) if rank < _DESKS_SHOWN or each.zone != GREEN or not each.eligible]
    rows = []
    for each in shown:
        amounts = (own.charge_if_failed, own.saving) if (own := choices.get(each.desk)) else (None, None)
        rows.append((each.desk, each.zone, treated[each.desk], *map(units.shown, amounts)))
    table([f"Desk at {ima.standings.reference_date}", "Zone", "Treatment", "Charge if out", "Saving"], rows, texts=3)
    if choices:
        say("A saving is from modelling that desk, as if today's book had been held throughout. Savings do not add up.")
    if others := len(ranked) - len(shown):
        say(f"Not shown: {count_of(others, 'more green desk')}; --json lists all.")
