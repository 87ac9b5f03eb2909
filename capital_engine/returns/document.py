"""The keys of a return's file, as docs/returns.md describes them."""

from typing import Annotated, Literal

from pydantic import Field, StrictBool, StringConstraints

from capital_engine.domain.settings import Approach
from capital_engine.domain.strict import Name, StrictModel
from capital_engine.returns.parsing import CODE

Code = Annotated[str, StringConstraints(pattern=f"^{CODE}$")]
Each = Literal["currency", "market", "commodity", "desk", "entity"]


class ColumnDocument(StrictModel):
    label: str = ""
    of: str | None = None  # what `{column}` stands for
    value: str | None = None  # of its cell in each row


class RowDocument(StrictModel):
    label: str = ""
    of: str | None = None  # what `{row}` stands for
    value: str | None = None  # of its cell in each column, in place of the column's
    columns: tuple[Code, ...] | None = None  # those that it fills: by default all, if it has `of` or `value`
    cells: dict[Code, str] = Field(default_factory=dict)  # by column, in place of either `value`
    when: str | None = None
    optional: StrictBool = False  # left out if it is nil throughout
    heading: StrictBool = False  # a line of words alone, with no code
    total: StrictBool = False
    indent: Annotated[int, Field(strict=True, ge=0, le=4)] = 0


class TableDocument(StrictModel):
    name: Name
    title: str = ""
    sheet: Name | None = None  # of the template; by default the table's name
    each: Each | None = None
    all: StrictBool = False
    approach: Approach | None = None  # left out of a run without it
    when: str | None = None
    notes: tuple[str, ...] = ()
    checks: tuple[str, ...] = ()
    columns: dict[Code, ColumnDocument] = Field(default_factory=dict)
    rows: dict[Code, RowDocument] = Field(default_factory=dict)
    cells: dict[str, str] = Field(default_factory=dict)


class CautionDocument(StrictModel):
    when: str
    message: Name
    approach: Approach | None = None  # not asked of a run without it
    stops: StrictBool = False  # and otherwise it warns


class ReturnDocument(StrictModel):
    title: Name
    edition: str = ""
    template: Name | None = None
    units: Literal["units", "thousands", "millions", "billions"] | None = None
    language: Literal["en", "id"] | None = None
    notes: tuple[str, ...] = ()
    checks: tuple[str, ...] = ()
    cautions: tuple[CautionDocument, ...] = ()
    tables: Annotated[tuple[TableDocument, ...], Field(min_length=1)]
