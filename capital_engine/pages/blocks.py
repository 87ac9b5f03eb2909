"""What a page is made of. Text in these is plain, and the templates escape all of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from capital_engine.explanation.steps import Step


@dataclass(frozen=True)
class Cell:
    text: str
    href: str = ""
    value: float | str | None = None  # a figure in full, for CSV; decimal text keeps every digit that was loaded
    style: str = ""
    is_text: bool = True  # which a download keeps from being taken for a number
    mark: str = ""  # a word that qualifies what the cell names

    @classmethod
    def of(cls, value: object, href: str = "", style: str = "") -> "Cell":
        """Text, a date, or a number that names something, such as a run or a row."""
        return cls("" if value is None else str(value), href, style=style, is_text=isinstance(value, str))

    def signed(self) -> "Cell":
        """A change, with a plus if it is a rise."""
        has_risen = isinstance(self.value, float) and self.value > 0 and self.text.strip("0.,")
        return replace(self, text=f"+{self.text}") if has_risen else self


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
    style: str = ""  # or prose, for rows of sentences, which need no headings
    sorts: dict[int, str] = field(default_factory=dict)  # by column, the address that sorts by it
    sorted_by: int | None = None
    mark: str = ""  # beside the title
    column_marks: dict[int, str] = field(default_factory=dict)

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
class Mark:
    """A word that qualifies the figures beside it."""

    text: str
    meaning: str
    style: str  # doubt, plain or good


@dataclass(frozen=True)
class Marks:
    marks: Sequence[Mark]


@dataclass(frozen=True)
class Breach:
    title: str
    text: str
    href: str = ""


@dataclass(frozen=True)
class Summary:
    """The first screen of a page."""

    title: str
    role: str
    marks: Sequence[Mark]
    tiles: Sequence[Tile]
    breaches: Sequence[Breach]
    remark: str


@dataclass(frozen=True)
class Part:
    """The heading of a part of a report, which starts a new sheet of paper."""

    title: str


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
    folded_under: str = ""  # a title, for a form that would push the figures off a phone's screen
    is_open: bool = False


@dataclass(frozen=True)
class Folded:
    title: str
    table: TableBlock


@dataclass(frozen=True)
class Beside:
    """A table, and a chart of the same figures where there is room for both."""

    table: TableBlock
    chart: Chart


Block = TableBlock | Beside | Note | Links | Summary | Marks | Part | Charts | Tree | Form | Folded


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    blocks: Sequence[Block]

    @property
    def tables(self) -> dict[str, TableBlock]:
        unfolded = (block.table if isinstance(block, Folded | Beside) else block for block in self.blocks)
        return {block.name: block for block in unfolded if isinstance(block, TableBlock)}
