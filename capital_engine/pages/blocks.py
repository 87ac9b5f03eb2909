"""What a page is made of. Text in these is plain, and the templates escape all of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from capital_engine.explanation.steps import Step


@dataclass(frozen=True)
class Cell:
    text: str
    href: str = ""
    value: float | str | None = None  # a figure in full, for CSV; decimal text keeps every digit that was loaded
    style: str = ""
    is_text: bool = True  # which a download keeps from being taken for a number

    @classmethod
    def of(cls, value: object, href: str = "", style: str = "") -> "Cell":
        """Text, a date, or a number that names something, such as a run or a row."""
        return cls("" if value is None else str(value), href, style=style, is_text=isinstance(value, str))


@dataclass(frozen=True)
class Link:
    text: str
    href: str


@dataclass(frozen=True)
class Row:
    cells: Sequence[Cell]
    style: str = ""


@dataclass(frozen=True)
class TableBlock:
    name: str  # in its address, and its CSV file's name
    title: str
    headings: Sequence[str]
    rows: Sequence[Row]
    note: str = ""
    pages: Sequence[Link] = ()

    @property
    def figure_columns(self) -> set[int]:
        return {place for row in self.rows for place, cell in enumerate(row.cells) if cell.value is not None}


@dataclass(frozen=True)
class Note:
    text: str
    style: str = "plain"  # or lead, caution, breach, good


@dataclass(frozen=True)
class Links:
    links: Sequence[Link]


@dataclass(frozen=True)
class Tile:
    label: str
    figure: Cell
    detail: str


@dataclass(frozen=True)
class Tiles:
    tiles: Sequence[Tile]


@dataclass(frozen=True)
class Shape:
    tag: str
    attributes: dict[str, object]
    text: str = ""


@dataclass(frozen=True)
class Chart:
    title: str
    width: int
    height: int
    shapes: Sequence[Shape]
    legend: Sequence[tuple[str, str]] = ()  # each style and its name


@dataclass(frozen=True)
class Charts:
    charts: Sequence[Chart]
    title: str = ""


@dataclass(frozen=True)
class Tree:
    title: str
    steps: Sequence[Step]
    note: str
    open_levels: int
    run_id: int | None = None  # given where steps link to other pages


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    value: str
    type: str = "text"
    choices: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Form:
    action: str
    fields: Sequence[Field]
    button: str


@dataclass(frozen=True)
class Folded:
    title: str
    table: TableBlock


Block = TableBlock | Note | Links | Tiles | Charts | Tree | Form | Folded


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    blocks: Sequence[Block]

    @property
    def tables(self) -> dict[str, TableBlock]:
        unfolded = (block.table if isinstance(block, Folded) else block for block in self.blocks)
        return {block.name: block for block in unfolded if isinstance(block, TableBlock)}
