"""The steps of an explanation."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from capital_engine.calculation.stored_run import StoredRun
from capital_engine.catalogue.entries import Unit
from capital_engine.catalogue.figures import FIGURES
from capital_engine.domain.provenance import LoadRecord
from capital_engine.explanation.phrases import Phrase

_ROWS_NAMED = 5


@dataclass(frozen=True)
class Origin:
    file: str
    sha256: str
    load_id: int
    rows: tuple[int, ...]
    rows_hidden: int = 0  # always 0, and kept since it is a key of the JSON

    @classmethod
    def of(cls, load: LoadRecord, rows: Iterable[int]) -> "Origin":
        """Where a figure came from: a load's file, and the numbers of its rows."""
        return cls(load.file_name, load.sha256, load.load_id, tuple(rows))

    @property
    def described(self) -> Phrase:
        rows, others = ", ".join(map(str, self.rows[:_ROWS_NAMED])), len(self.rows) - _ROWS_NAMED
        if others > 0:
            return Phrase("{file}, row {rows} and {others:,} more", file=self.file, rows=rows, others=others)
        return Phrase("{file}, row {rows}", file=self.file, rows=rows)

    def __str__(self) -> str:
        return str(self.described)


@dataclass(frozen=True)
class Step:
    label: str
    value: float | None
    parts: tuple["Step", ...] = ()
    figure: str = ""  # the name that --figure knows it by: its path in the run's JSON, where it has one
    rule: str = ""
    unit: Unit = "amount"
    instrument: str = field(default="", kw_only=True)
    origin: Origin | None = field(default=None, kw_only=True)
    parts_hidden: int = field(default=0, kw_only=True)  # beyond the depth asked for, or worked out only on request

    def walk(self) -> Iterator["Step"]:
        yield self
        for part in self.parts:
            yield from part.walk()

    def to_depth(self, depth: int) -> "Step":
        """With that many levels below it."""
        if depth == 0:
            return replace(self, parts=(), parts_hidden=len(self.parts) or self.parts_hidden)
        return replace(self, parts=tuple(part.to_depth(depth - 1) for part in self.parts))

    def leading_to_instruments(self) -> "Step | None":
        parts = tuple(filter(None, (part.leading_to_instruments() for part in self.parts)))
        return replace(self, parts=parts) if parts or self.instrument else None


def figure_step(run: StoredRun, path: str, label: str, *parts: Step, rule: str = "", **members: str) -> Step:
    """A figure of the catalogue, which gives its value and unit. `members` come in the order of the path."""
    value = FIGURES[path].of(run)
    for member in members.values():
        value = value[member]
    return Step(label, value, parts, path.format(**members), rule, FIGURES[path].unit)
