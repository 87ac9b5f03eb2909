"""Why two runs differ."""

from collections.abc import Callable, Sequence
from functools import partial

from capital_engine.calculation.changes import Change, share_key
from capital_engine.calculation.ima_changes import ELIGIBILITY, FACTOR, MODELLABLE, STRESS_PERIOD, ZONE, ImaChange
from capital_engine.calculation.setting_changes import in_words
from capital_engine.calculation.term_changes import TermChange
from capital_engine.catalogue.figures import CHARGE
from capital_engine.cli.terminal import number, say, table
from capital_engine.cli.views.amounts import fine_enough, unit_name
from capital_engine.cli.views.words import CAPITAL_ITEMS, heading_of, of_company
from capital_engine.domain.version import ENGINE_VERSION
from capital_engine.reports.labels import Labels
from capital_engine.reports.units import Units
from capital_engine.workspace.audit.differences import Diff

_CAUSES = {
    "corrections": "Corrections to the engine",
    "settings": "Settings and rules",
    "positions": "Changes in positions",
    "time": "Time passing",
    "market_data": "Market moves",
    "averaging": "Average and multiplier",
    "companies_apart": "Companies charged apart",
    "capital": "Capital",
    "other_rwa": "Other RWA",
    "market_rwa": heading_of("adequacy.{approach}.market_rwa"),
}
_WITH_STANDING = {"averaging": "Averages, multiplier and desks' standing"}
_IMA_CHANGES = {
    ZONE: "Zone of desk {}",
    ELIGIBILITY: "Eligibility of desk {}",
    FACTOR: "Factor {}",
    STRESS_PERIOD: "Stress period of {} factors",
}
_MOVERS = {
    "quantity": "quantity held",
    "market_value": "market value",
    "specific_charge": "the specific-risk charge",
    "weighted_position": "risk-weighted amounts on the ladder",
    "component_var": "shares of one-day VaR",
    "share_of_imcc": "shares of IMCC",
    "var_by_factor": "risk factors' shares of one-day VaR",
    "jump_to_default": "loss on default",
    "frtb_classes": "FRTB standardised by risk class",
    "frtb_buckets": "FRTB standardised by bucket",
    "frtb_issuers": "net loss on default by issuer",
    "frtb_factors": "FRTB standardised weighted sensitivities",
    "frtb_desks": "FRTB standardised by desk",
}
_RISK_CLASSES = {"girr": "Interest rate", "csr": "Credit spread", "fx": "FX"}
_BY_RISK_CLASS = ("frtb_classes", "frtb_buckets", "frtb_factors")
_TERMS_SHOWN = 20
_WHOLE = Units("units", 0)

Row = tuple[str, float | None, float | None]  # a name, before and after


def show_diff(diff: Diff, stated_units: str) -> None:
    units = Units.for_result(diff.after.result, stated_units)
    unit = unit_name(units, diff.after.result.currency)
    before, after = diff.before.record, diff.after.record
    say(f"From run {before.run_id} to run {after.run_id}{of_company(after.entity)}. Amounts are in {unit}.")
    if settings := diff.settings:
        rows = [(each.key, in_words(each.before), in_words(each.after)) for each in settings]
        table(["Setting", "Before", "After"], rows, texts=3)
    parts = (part for change in diff.charges.values() for part in change.parts.values())
    shown = fine_enough(units, parts).shown
    _waterfall(diff, heading_of(CHARGE), diff.charges, shown)
    _recalculated(diff, shown)
    _ima_changes(diff.frtb_ima)
    if capital := diff.capital:
        _changes("Capital and other RWA", [(CAPITAL_ITEMS[e.item], e.before, e.after) for e in capital], units)
    ratios = diff.ratios
    for ratio in next(iter(ratios.values()), {}):
        by_approach = {approach: changes[ratio] for approach, changes in ratios.items()}
        _waterfall(diff, heading_of("adequacy.{approach}." + ratio) + ", %", by_approach, partial(number, decimals=4))
    _terms(diff.terms)
    title_of = diff.after.rulebook.title_of
    names = _MOVERS | {share_key(approach): f"shares of the {title_of(approach)} charge" for approach in diff.charges}
    for figure, movers in diff.movers.items():
        if movers:
            heading = f"Largest changes in {names.get(figure, figure.replace('_', ' '))}"
            moved = [(_mover_name(figure, each.id), each.before, each.after) for each in movers]
            if figure == "quantity":
                _changes(f"{heading}, in full", moved, _WHOLE)
            else:
                _changes(heading, moved, units)


def _recalculated(diff: Diff, shown: Callable[[float], str]) -> None:
    labels = Labels.under(diff.after.rulebook)
    rows = [
        (f"Run {run_id}", *(shown(charges[approach]) for approach in diff.charges))
        for run_id, charges in diff.recalculated.items()
    ]
    if rows:
        table([f"As version {ENGINE_VERSION} calculates it", *(labels(f"approaches.{a}") for a in diff.charges)], rows)


def _ima_changes(changes: Sequence[ImaChange]) -> None:
    rows = []
    for each in changes[:_TERMS_SHOWN]:
        name = f"non-modellable {each.of}" if each.kind == STRESS_PERIOD and each.of != MODELLABLE else each.of
        states = (state.replace("_", " ").replace("/", " to ") for state in (each.before, each.after))
        rows.append((_IMA_CHANGES[each.kind].format(name), *states))
    if rows:
        table(["FRTB internal models", "Before", "After"], rows, texts=3)
    _say_if_more(len(changes) - len(rows))


def _say_if_more(left_out: int) -> None:
    if left_out:
        say(f"And {left_out:,} more, which --json and --out list.")


def _terms(changes: Sequence[TermChange]) -> None:
    rows = [
        (each.id, f"{each.term} of {each.schedule_date}" if each.schedule_date else each.term, *each.texts)
        for each in changes[:_TERMS_SHOWN]
    ]
    if rows:
        table(["Changed terms of", "Term", "Before", "After"], rows, texts=4)
    _say_if_more(len(changes) - len(rows))


def _mover_name(figure: str, name: str) -> str:
    if figure not in _BY_RISK_CLASS:
        return name
    risk_class, space, rest = name.partition(" ")
    return _RISK_CLASSES.get(risk_class, risk_class.capitalize()) + space + rest


def _waterfall(diff: Diff, heading: str, by_approach: dict[str, Change], shown: Callable[[float], str]) -> None:
    labels, changes = Labels.under(diff.after.rulebook), list(by_approach.values())
    before, after = (f"Run {run.record.run_id}, {run.record.date}" for run in (diff.before, diff.after))
    rows = [(before, *(shown(each.before) for each in changes))]
    causes = _CAUSES | _WITH_STANDING if "frtb_ima" in by_approach else _CAUSES
    rows += [(f"  {causes[cause]}", *(shown(each.parts[cause]) for each in changes)) for cause in changes[0].parts]
    rows.append((after, *(shown(each.after) for each in changes)))
    table([heading, *(labels(f"approaches.{approach}") for approach in by_approach)], rows, bold=[before, after])


def _changes(heading: str, figures: Sequence[Row], units: Units) -> None:
    changes = [(after or 0) - (before or 0) for _, before, after in figures]
    shown = fine_enough(units, changes).shown
    rows = [
        (name, shown(before), shown(after), shown(change))
        for (name, before, after), change in zip(figures, changes, strict=True)
    ]
    table([heading, "Before", "After", "Change"], rows)
