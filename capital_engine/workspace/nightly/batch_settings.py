"""The [batch] table of capital.toml, which has a key for each kind of input."""

import datetime as dt
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, create_model, model_validator

from capital_engine.domain.input_kinds import INPUT_KINDS, InputKind, Option
from capital_engine.domain.strict import Name, StrictModel

MONTHS_IN = {"month": 1, "quarter": 3, "half-year": 6, "year": 12}


def _takes_a_date(pattern: str) -> str:
    try:
        pattern.format(date=dt.date.max)
    except (KeyError, IndexError, ValueError, AttributeError, TypeError):
        raise ValueError("the only placeholder is {date}, or {date:%Y%m%d} and the like") from None
    return pattern


NamePattern = Annotated[Name, AfterValidator(_takes_a_date)]
RowCount = Annotated[int, Field(strict=True, ge=0)]


class DatedFile(StrictModel):
    file: NamePattern
    format: Name | None = None
    optional: bool = False


def _as_table(value: object) -> object:
    return {"file": value} if isinstance(value, str) else value


def _as_list(value: object) -> list[object]:
    return [_as_table(each) for each in (value if isinstance(value, list) else [value])]


def _setting_of(option: Option) -> Any:
    if option.is_count:
        return RowCount | None, None
    return (StrictBool, False) if option.is_switch else (Name | None, None)


def _key_of(kind: InputKind) -> Any:
    """Its type and default: one file a date, or else any number, under their names if the kind needs one."""
    options: dict[str, Any] = {each.name: _setting_of(each) for each in kind.options if not each.is_required}
    file: Any = create_model(f"{kind.name} file", __base__=DatedFile, **options) if options else DatedFile
    if kind.is_dated:
        return Annotated[file | None, BeforeValidator(_as_table)], None
    files = Annotated[tuple[file, ...], BeforeValidator(_as_list)]
    return (dict[Name, files], Field(default_factory=dict)) if kind.naming_option else (files, ())


class DueReturn(StrictModel):
    name: Name  # a built-in return, or a file in the workspace
    every: Literal["month", "quarter", "half-year", "year"]
    entity: Name | None = None


class _HasABook(StrictModel):
    set_aside: RowCount = 0  # for positions that do not give their own
    returns: tuple[DueReturn, ...] = ()
    brief: StrictBool = False  # the brief workbook too, beside the full one

    @model_validator(mode="after")
    def _names_a_book(self: Any) -> Any:
        if not (self.positions or self.sensitivities):
            raise ValueError("positions is required, unless there are only sensitivities")
        return self


BatchSettings: Any = create_model(
    "BatchSettings", __base__=_HasABook, **{kind.batch_key: _key_of(kind) for kind in INPUT_KINDS.values()}
)


def files_of_batch(batch: Any) -> Iterator[tuple[InputKind, DatedFile, dict[str, str | int | None]]]:
    """Each file in the order it is loaded, with its kind's options."""
    for kind in INPUT_KINDS.values():
        listed = getattr(batch, kind.batch_key)
        if kind.naming_option:
            yield from ((kind, file, {kind.naming_option.name: name}) for name, own in listed.items() for file in own)
        elif listed:
            for file in (listed,) if kind.is_dated else listed:
                options = {option.name: getattr(file, option.name) for option in kind.options}
                if options.get("set_aside", 0) is None:
                    options["set_aside"] = batch.set_aside
                yield kind, file, options
