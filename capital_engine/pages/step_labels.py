"""An explanation's labels in a page's language, with that language's way of writing numbers."""

from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any

from capital_engine.domain.strict import read_toml
from capital_engine.explanation.phrases import Phrase
from capital_engine.reports.labels import Labels


@cache
def wordings(language: str) -> dict[str, str]:
    return read_toml(Path(__file__).with_name("labels") / "steps" / f"{language}.toml")


class StepLabels(Formatter):
    def __init__(self, labels: Labels) -> None:
        self._labels, self._wordings = labels, wordings(labels.language)
        self._marks = str.maketrans(",.", labels("common.thousands_mark") + labels("common.decimal_mark"))

    def __call__(self, label: str) -> str:
        """A wording that has no translation stays in English."""
        if not isinstance(label, Phrase):
            return label
        if not label.values:
            return self._wordings.get(label.wording) or self._labels.term(label.wording)
        return self.format(self._wordings.get(label.wording, label.wording), **label.values)

    def format_field(self, value: Any, format_spec: str) -> str:
        return self(value) if isinstance(value, str) else format(value, format_spec).translate(self._marks)
