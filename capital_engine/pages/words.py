"""The pages' own labels, beside the workbook's, and figures written in their language."""

import math
from functools import cache
from pathlib import Path
from typing import Any

from capital_engine.domain.strict import read_toml
from capital_engine.explanation.steps import Step
from capital_engine.pages.blocks import Cell
from capital_engine.pages.step_labels import StepLabels
from capital_engine.reports.labels import Labels
from capital_engine.stress.shock import BASEL


@cache
def own_labels(language: str) -> dict[str, Any]:
    return read_toml(Path(__file__).with_name("labels") / f"{language}.toml")


class Words:
    """`say("limits")` is a label of the pages', and `say("comparison.car")`, with its section, the workbook's."""

    def __init__(self, labels: Labels, scale: int = 1) -> None:
        """An explanation's amounts are divided by `scale`."""
        self.labels, self.language, self._scale = labels, labels.language, scale
        self.step_label = StepLabels(labels, scale)
        self.number_marks = self.step_label.marks

    def __call__(self, key: str, **values: object) -> str:
        return self.labels(key, **values) if "." in key else str(own_labels(self.language)[key]).format(**values)

    def each(self, *keys: str) -> list[str]:
        return [self(key) for key in keys]

    def name(self, word: str) -> str:
        """A stored word, such as a status or a column's name. One without a label is shown as it is stored."""
        return str(own_labels(self.language)["names"].get(word) or word.replace("_", " ").capitalize())

    def scenario(self, name: str, kind: str) -> str:
        """Basel's shocks have labels, and a bank's own scenarios keep their names."""
        return self.name(name) if kind == BASEL else name

    def figure(self, value: float | None, decimals: int = 2, href: str = "", suffix: str = "") -> Cell:
        if value is None or math.isnan(value):
            return Cell("–", value="")
        return Cell(self.labels.number(value, decimals) + suffix, href, value)

    def percent(self, value: float | None, href: str = "") -> Cell:
        return self.figure(value, 2, href, "%")

    def step_value(self, step: Step) -> str:
        if step.value is None:
            return ""
        if step.unit == "number":
            return self.labels.number(step.value)
        if step.unit == "percent":  # a day's move in a quoted rate can lie beyond its second decimal
            return self.labels.number(step.value, 4 if step.origin else 2) + "%"
        return self.labels.number(step.value / self._scale, 2)
