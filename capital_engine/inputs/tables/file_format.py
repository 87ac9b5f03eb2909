"""What a user can state about a file, under `[formats.NAME]` or with flags."""

import codecs
import datetime as dt
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, StrictFloat, StrictInt, StrictStr

from capital_engine.domain.strict import Name, StrictModel, TenorLabel

Scalar = StrictStr | StrictBool | StrictInt | StrictFloat | dt.date


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise ValueError("not an encoding; try utf-8, utf-16, cp1252 or cp932") from None


def _spelt_out(value: object) -> object:
    return (
        {"point": ".", "comma": ",", "tab": "\t", "\\t": "\t", "semicolon": ";"}.get(value, value)
        if isinstance(value, str)
        else value
    )


class Check(StrictModel):
    """A column that holds the file's own figure, and how far ours may be from it."""

    column: Name
    tolerance: Annotated[float, Field(ge=0)] | None = None


def _as_check(value: object) -> object:
    return {"column": value} if isinstance(value, str) else value


CheckedFigure = Literal["yield_pct", "modified_duration", "market_value"]


class FileFormat(StrictModel):
    columns: dict[Name, Name] = Field(default_factory=dict)
    defaults: dict[Name, Scalar] = Field(default_factory=dict)
    values: dict[Name, dict[str, Scalar]] = Field(default_factory=dict)
    exclude: dict[Name, tuple[Scalar, ...]] = Field(default_factory=dict)
    negate: dict[Name, tuple[Scalar, ...]] = Field(default_factory=dict)
    quantity_times: Name | None = None
    tenors: dict[Name, TenorLabel] = Field(default_factory=dict)
    ignore: tuple[Name, ...] = ()
    check: dict[CheckedFigure, Annotated[Check, BeforeValidator(_as_check)]] = Field(default_factory=dict)
    sheet: Name | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    separator: Annotated[str, Field(pattern=r'^[^"\r\n]$'), BeforeValidator(_spelt_out)] | None = None
    decimal: Annotated[Literal[".", ","], BeforeValidator(_spelt_out)] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    scale: Annotated[Decimal, Field(gt=0, le=10**15)] | None = None


def how_to_state(key: str, *values: str) -> str:
    """The words that tell a user which flag or setting settles a doubt."""
    flags = " or ".join(f"--{key.replace('_', '-')} {value}" for value in values)
    return f"state it with {flags}, or with `{key}` in a [formats.NAME] table"
