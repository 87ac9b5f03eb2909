"""How a result looks in a console and in a notebook: a title, a few rows, and its warnings' codes."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from capital_engine.domain.errors import Notice, count_of, name_some
from capital_engine.domain.severity import gravest_first
from capital_engine.inputs.toml_text import printable

_MOST_ROWS = 10
_MOST_CHARACTERS = 60  # in a cell


@dataclass(frozen=True)
class Glance:
    title: str
    headings: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    warnings: Sequence[Notice] = ()

    def as_text(self) -> str:
        table = self._cells()
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in table]
        return "\n".join([printable(self.title), *lines, *self._notes()])

    def as_html(self) -> str:
        rows = []
        for place, row in enumerate(self._cells()):
            tag = "th" if self.headings and not place else "td"
            rows.append("<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>")
        notes = "".join(f"<p>{escape(note)}</p>" for note in self._notes())
        # A notebook would otherwise typeset whatever stands between two dollar signs.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><strong>{escape(printable(self.title))}</strong>'
            f"<table>{''.join(rows)}</table>{notes}</div>"
        )

    def _cells(self) -> list[list[str]]:
        rows = [self.headings, *self.rows[:_MOST_ROWS]] if self.rows else []
        return [[_shortened(printable(cell)) for cell in row] for row in rows if row]

    def _notes(self) -> list[str]:
        hidden = len(self.rows) - _MOST_ROWS
        codes = dict.fromkeys(notice.code for notice in gravest_first(self.warnings))
        return [
            *([f"and {count_of(hidden, 'more row')}"] if hidden > 0 else []),
            *([f"{count_of(len(self.warnings), 'warning')}: {name_some(codes)}"] if codes else []),
        ]


class Shown:
    """The base of every result. What each kind shows is in `workspace/glances.py`."""

    def __init_subclass__(cls) -> None:
        # `dataclass` writes a repr of every field, unless the class itself has one.
        cls.__repr__ = Shown.__repr__  # type: ignore[method-assign]

    def __repr__(self) -> str:
        return self._glance().as_text()

    def _repr_html_(self) -> str:
        return self._glance().as_html()

    def _glance(self) -> Glance:
        from capital_engine.workspace.glances import glance_at  # it imports every kind of result

        return glance_at(self)


def _shortened(text: str) -> str:
    """From the middle, since a path or an id may differ only at its end."""
    half = _MOST_CHARACTERS // 2
    return text if len(text) <= _MOST_CHARACTERS else f"{text[: half - 1]}…{text[-half:]}"
