"""What is wrong with a return's file, and where."""

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from capital_engine.domain.errors import Refusal

Keys = tuple[str | int, ...]  # from the top of the file down to a value

_KEY = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_DOTTED = rf"{_KEY}(?:\s*\.\s*{_KEY})*"
_HEADER = re.compile(rf"\s*(\[\[?)\s*({_DOTTED})\s*\]\]?\s*(#.*)?$")
_ASSIGNMENT = re.compile(rf"\s*({_DOTTED})\s*=")
_LISTED_TEXT = re.compile(r"""\s*["']""")


class Fault(Exception):
    """Raised where the place in the file is not known. `Faults.at` adds it."""


class KnockOn(Fault):
    """It follows from a fault that is already listed."""


@dataclass
class Faults:
    """Gathers every fault of one file, so that they can be mended together."""

    file_name: str
    lines: dict[Keys, int]
    table_names: list[str]
    found: list[str] = field(default_factory=list)

    def place(self, keys: Keys) -> str:
        """`line 9, table Rates, cells.H10`."""
        line = next((self.lines[keys[:end]] for end in range(len(keys), 0, -1) if keys[:end] in self.lines), None)
        parts = [f"line {line}"] if line else []
        if keys[:1] == ("tables",) and len(keys) > 1 and isinstance(keys[1], int):
            parts.append(f"table {self.table_names[keys[1]]}")
            keys = keys[2:]
        key = ".".join(key for key in keys if isinstance(key, str))
        return ", ".join(filter(None, [*parts, key]))

    def add(self, keys: Keys, fault: str) -> None:
        self.found.append(f"{self.place(keys)}: {fault}")

    @contextmanager
    def at(self, keys: Keys) -> Iterator[None]:
        try:
            yield
        except KnockOn:
            pass
        except Fault as fault:
            self.add(keys, str(fault))

    def refuse_if_any(self) -> None:
        if self.found:
            raise Refusal("bad_return", f"{self.file_name} cannot be used:", list(dict.fromkeys(self.found)))


def lines_of_keys(text: str) -> dict[Keys, int]:
    """The line of each table, key and listed text of valid TOML, which tomllib does not keep."""
    lines: dict[Keys, int] = {}
    header: Keys = ()
    key: Keys = ()
    tables = listed = 0
    for number, line in enumerate(text.split("\n"), start=1):
        if found := _HEADER.match(line):
            header = _keys_in(found[2])
            if header[0] == "tables":
                tables += found[1] == "[[" and len(header) == 1
                header = ("tables", tables - 1, *header[1:])
            lines.setdefault(header, number)
        elif found := _ASSIGNMENT.match(line):
            key, listed = (*header, *_keys_in(found[1])), 0
            lines.setdefault(key, number)
        elif _LISTED_TEXT.match(line):
            lines[*key, listed] = number
            listed += 1
    return lines


def _keys_in(dotted: str) -> Keys:
    return tuple(key.strip("\"'") for key in re.findall(_KEY, dotted))


def nearest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the most similar name, if there is any."""
    found = difflib.get_close_matches(name, list(known), n=1, cutoff=0)
    return f" The nearest is {found[0]!r}." if found else ""
