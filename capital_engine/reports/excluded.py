"""Whose the rows are that a file's format left out. They are stored as bare cells, with no headings."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from capital_engine.domain.provenance import ExcludedRow
from capital_engine.reports.labels import Labels

_BETWEEN_CELLS = " | "


@dataclass(frozen=True)
class RowsLeftOut:
    rows: Sequence[tuple[str, ExcludedRow]]  # each with its file's name
    whose: str = ""  # for a company, in words


def rows_left_out(
    excluded: Sequence[tuple[str, ExcludedRow]], company: str | None, declared: Collection[str], labels: Labels
) -> RowsLeftOut:
    """A company is spared the rows that name others and not itself. Any that may be its own is kept."""
    if company is None:
        return RowsLeftOut(excluded)
    named = [{cell.strip() for cell in row.content.split(_BETWEEN_CELLS)}.intersection(declared) for _, row in excluded]
    rows = [row for row, names in zip(excluded, named, strict=True) if company in names or not names]
    in_doubt = len(rows) - named.count({company})
    sentences = [labels("excluded.of_file" if in_doubt else "excluded.of_company", company=company)]
    if others := len(excluded) - len(rows):
        sentences.append(labels("excluded.of_others", count=labels.number(others, 0)))
    return RowsLeftOut(rows, " ".join(sentences if rows else sentences[1:]))
