"""An explanation's labels in a page's language, with that language's way of writing numbers."""

from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any

from capital_engine.domain.strict import read_toml
from capital_engine.explanation.phrases import Phrase
from capital_engine.reports.labels import Labels

_AMOUNT = ",.2f"  # how a wording writes an amount of money, and nothing else


@cache
def wordings(language: str) -> dict[str, str]:
    return read_toml(Path(__file__).with_name("labels") / "steps" / f"{language}.toml")


class StepLabels(Formatter):
    def __init__(self, labels: Labels, scale: int = 1) -> None:
        """Amounts are divided by `scale`."""
        self._labels, self._wordings, self._scale = labels, wordings(labels.language), scale
        self.marks = str.maketrans(",.", labels("common.thousands_mark") + labels("common.decimal_mark"))

    def __call__(self, label: str) -> str:
        """A wording that has no translation stays in English."""
        if not isinstance(label, Phrase):
            return label
        if not label.values:
            return self._wordings.get(label.wording) or self._labels.term(label.wording)
        return self.format(self._wordings.get(label.wording, label.wording), **label.values)

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, str):
            return self(value)
        return format(value / self._scale if format_spec == _AMOUNT else value, format_spec).translate(self.marks)
