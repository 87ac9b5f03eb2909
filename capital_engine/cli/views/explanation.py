"""`audit explain`: a tree of steps, from a figure down to files and rows."""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import replace

from capital_engine.cli.terminal import number, one_line, say, window_width
from capital_engine.cli.views.amounts import fine_enough, unit_name
from capital_engine.cli.views.words import CAPITAL_ITEMS
from capital_engine.explanation.phrases import Phrase
from capital_engine.explanation.steps import Step
from capital_engine.reports.labels import Labels
from capital_engine.reports.units import Units
from capital_engine.workspace.audit.explaining import Explanation

# A label quotes an amount whole and to the cent, as in "10% of 1,250,000.00 matched within bands".
_QUOTED_AMOUNT = re.compile(r"\b(is|of|longs?|shorts?|specific|general) (-?\d{1,3}(?:,\d{3})*\.\d\d)(?![\d%])")
_NARROWEST_TEXT = 20


def show_explanation(explanation: Explanation, stated_units: str) -> None:
    units = replace(Units.for_amounts(explanation.charges, stated_units), decimals=2)
    say(f"Run {explanation.run_id}. Amounts are in {unit_name(units, explanation.currency)}; rules are in brackets.")
    for step in explanation.steps:
        say("", *_branches(step, "", "", units))
    if any(step.parts_hidden for root in explanation.steps for step in root.walk()):
        say("", "A + marks a figure with more beneath it. Open one with --figure NAME, or go further with --depth.")


def _branches(step: Step, lead: str, indent: str, units: Units) -> Iterator[str]:
    value = _value(step, units)
    source = (f"  [{step.rule}]" if step.rule else "") + (f"  ← {step.origin}" if step.origin else "")
    more = f"  + {step.figure}".rstrip() if step.parts_hidden else ""
    text = f"{_label(step, units)}{': ' if value else ''}{value}{source}{more}"
    yield from _wrapped(text, lead, indent + ("│   " if step.parts else "    "))
    for place, part in enumerate(step.parts, start=1):
        is_last = place == len(step.parts)
        yield from _branches(part, indent + ("└ " if is_last else "├ "), indent + ("  " if is_last else "│ "), units)


def _wrapped(text: str, lead: str, indent: str) -> list[str]:
    if (window := window_width()) is None:
        return [lead + text]
    width = max(window, len(indent) + _NARROWEST_TEXT)
    first, *rest = textwrap.wrap(
        one_line(text),
        width,
        initial_indent=lead,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    ) or [lead]
    # A figure's name must stay whole, to be copied, so a long one takes room from its indent.
    words = (line.removeprefix(indent) for line in rest)
    return [first, *(indent[: max(width - len(each), 0)] + each for each in words)]


def _label(step: Step, units: Units) -> str:
    if step.instrument:
        return step.label
    if step.figure == f"stress.scenarios.{step.label}":
        return Labels("en").term(step.label) if isinstance(step.label, Phrase) else step.label
    item, _, own_words = step.label.partition(" ")
    if step.origin:
        return f"{CAPITAL_ITEMS[item]}, {own_words}".removesuffix(", ") if item in CAPITAL_ITEMS else step.label
    return _QUOTED_AMOUNT.sub(
        lambda found: f"{found[1]} {_amount(float(found[2].replace(',', '')), units)}", step.label
    )


def _value(step: Step, units: Units) -> str:
    if step.unit == "amount":
        return _amount(step.value, units)
    return number(step.value, 0 if isinstance(step.value, int) else 4, "%" if step.unit == "percent" else "")


def _amount(amount: float | None, units: Units) -> str:
    return fine_enough(units, [amount]).shown(amount)
