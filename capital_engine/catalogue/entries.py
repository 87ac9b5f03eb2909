"""How figures are declared, and how a declaration is read.

A name is a JSON key, followed by any members: `charge`, or `ladders.{currency}`. A source says how to get the value
from the enclosing group's record: a path of attributes, or a function. By default it is the attribute named as the key.
For each member, the source gives a mapping, or records with an attribute of the member's name. `{place}` makes a list.
A label is a key in reports_templates. By default it is the figure's own key, under `[figures]`.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, Literal

from capital_engine.catalogue.plain_json import Json, plain

# An amount is in the reporting currency, and views scale it. A number is a count, a fraction or a rate, and is shown
# as it is. Text is whatever is no number: words, dates and flags.
Unit = Literal["amount", "percent", "number", "text"]
Source = str | Callable[[Any], Any]


@dataclass(frozen=True)
class Entry:
    """One figure, or a group of entries."""

    content: "Unit | Sequence[Entry]"
    name: str
    source: Source = ""
    label: str = field(default="", kw_only=True)
    heading: str = field(default="", kw_only=True)  # a shorter label, where the label is too long to head a column
    optional: bool = field(default=False, kw_only=True)  # left out of JSON, where others would be null
    is_json: bool = field(default=False, kw_only=True)  # the source gives the group's JSON ready made

    @cached_property
    def key(self) -> str:
        return self.name.partition("{")[0].rstrip(".")

    @cached_property
    def members(self) -> list[str]:
        return re.findall(r"{(\w+)}", self.name)

    def read(self, record: Any) -> Any:
        if callable(self.source):
            return self.source(record)
        for name in (self.source or self.key).split("."):
            if record is not None:
                record = record.get(name) if isinstance(record, dict) else getattr(record, name)
        return record


amount, percent, number, text = (partial(Entry, unit) for unit in ("amount", "percent", "number", "text"))


def several(unit: Unit, *names: str, labels: str = "figures", **labelled: str) -> list[Entry]:
    """Each from the attribute of its name. Labels of `names` are in the section `labels`; the rest give theirs."""
    every = {name: f"{labels}.{name.partition('.')[0]}" for name in names} | labelled
    return [Entry(unit, name, label=label) for name, label in every.items()]


amounts, percents, numbers, texts = (partial(several, unit) for unit in ("amount", "percent", "number", "text"))


def group(name: str, entries: Sequence[Entry], source: Source = "", **options: Any) -> Entry:
    """One with no key adds its entries to the group around it."""
    return Entry(entries, name, source, **options)


def nested(records: Iterable[Any], attribute: str) -> dict[str, list[Any]]:
    """Records by the first of two members."""
    found: dict[str, list[Any]] = {}
    for each in records:
        found.setdefault(getattr(each, attribute), []).append(each)
    return found


def as_json(entries: Sequence[Entry], record: Any) -> Json:
    document: Json = {}
    for entry in entries:
        found = entry.read(record)
        if not entry.is_json:
            write = plain if isinstance(entry.content, str) else partial(as_json, entry.content)
            found = for_each(entry.members, found, write)
        if found is not None or not entry.optional:
            document |= {entry.key: found} if entry.key else found
    return document


def for_each(members: Sequence[str], found: Any, then: Callable[[Any], Any]) -> Any:
    """`then` of each record or value that a source found, nested by the members."""
    if found is None or not members:
        return None if found is None else then(found)
    if members[0] == "place":
        return [for_each(members[1:], each, then) for each in found]
    pairs = found.items() if isinstance(found, Mapping) else ((getattr(each, members[0]), each) for each in found)
    return {name: for_each(members[1:], each, then) for name, each in pairs}
