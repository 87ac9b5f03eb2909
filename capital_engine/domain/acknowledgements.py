"""Warnings that someone has accepted for a time. Where it is in doubt whether one is covered, it is not."""

import datetime as dt
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from capital_engine.domain.errors import Notice
from capital_engine.domain.severity import BREACH, severity_of

_ACCEPTED = "\x00"  # stands for an acknowledged name; no stored text can hold it
_CUT_SHORT = re.compile(r" and [\d,]+ more\b")
_ASIDE = re.compile(r" \([^()]*\)")
_LIST = re.compile(r": ((?:(?!: |\. ).)+)")
_DATE_OR_TENOR = re.compile(r"(\d{4}-\d\d-\d\d|[\d.]+[DWMY])\.?")


@dataclass(frozen=True)
class Acknowledgement:
    code: str
    about: str | None  # a position, series or desk; None for every warning of the code
    until: dt.date  # the last valuation date that it covers
    reason: str
    actor: str
    recorded_at: str


@dataclass(frozen=True)
class Acknowledgements:
    """Those in force on a run's date."""

    in_force: Sequence[Acknowledgement] = ()
    names: Collection[str] = ()  # all that the run's warnings could name, if any is about a name

    def covering(self, notice: Notice) -> tuple[Acknowledgement, ...]:
        """One of the whole code, or else those about names, if between them they have all that the warning names."""
        of_code = [each for each in self.in_force if each.code == notice.code and severity_of(each.code) != BREACH]
        if whole := tuple(each for each in of_code if each.about is None):
            return whole
        named = {each.about: each for each in of_code if each.about and _mentions(notice.message, each.about)}
        return tuple(named.values()) if named and not self._names_others(notice.message, named) else ()

    def acknowledged(self, notices: Iterable[Notice]) -> dict[Notice, tuple[Acknowledgement, ...]]:
        return {notice: found for notice in notices if (found := self.covering(notice))}

    def unacknowledged(self, notices: Iterable[Notice]) -> tuple[Notice, ...]:
        return tuple(notice for notice in notices if not self.covering(notice))

    def _names_others(self, message: str, accepted: Collection[str]) -> bool:
        rest = message
        for name in sorted(accepted, key=len, reverse=True):
            rest = re.sub(_whole(name), _ACCEPTED, rest)
        others = (name for name in self.names if name and name not in accepted and _mentions(message, name))
        # `ABC 2030` is another name than `ABC`, though masking the shorter has broken it up.
        if any(_mentions(rest, other) or any(name in other for name in accepted) for other in others):
            return True
        return bool(_CUT_SHORT.search(rest)) or _lists_others(rest)


def _lists_others(masked: str) -> bool:
    """A warning can also list what the run does not hold, such as an id that a scenario names."""
    items = (item for listed in _LIST.findall(_ASIDE.sub("", masked)) for item in _if_it_has_accepted(listed))
    return any(_ACCEPTED not in item and not _DATE_OR_TENOR.fullmatch(item) for item in items)


def _if_it_has_accepted(listed: str) -> list[str]:
    return listed.split(", ") if _ACCEPTED in listed else []


def _mentions(text: str, name: str) -> bool:
    return name in text and re.search(_whole(name), text) is not None


def _whole(name: str) -> str:
    """So that `FR1` is not found in `FR10`, `FR1-B` or `FR1.JK`."""
    return rf"(?<![\w-])(?<!\w\.){re.escape(name)}(?![\w-]|\.\w)"
