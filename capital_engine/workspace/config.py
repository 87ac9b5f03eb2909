"""capital.toml, and `--set` on top of it."""

import datetime as dt
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from capital_engine.domain.errors import Refusal, name_some
from capital_engine.domain.settings import Settings
from capital_engine.domain.strict import Name, StrictModel, read_toml
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.rules.documents import BUILT_IN
from capital_engine.rules.loading import load_rulebook
from capital_engine.rules.rulebook import Rulebook
from capital_engine.workspace.nightly.batch_settings import BatchSettings, NamePattern
from capital_engine.workspace.nightly.calendar import Calendar

FILE_NAME = "capital.toml"
_LIST_KEYS = (
    "approaches",
    "zero_risk_issuers",
    "vertices",
    "lagged",
    "absolute_changes",
    "desks",
    "non_modellable",
    "idiosyncratic",
)


class ReportSettings(StrictModel):
    file: NamePattern = "reports/capital-{date}.xlsx"
    language: Literal["en", "id"] = "en"
    units: Literal["auto", "units", "thousands", "millions", "billions"] = "auto"

    def path_of(self, date: dt.date, entity: str | None) -> Path:
        """A company's reports have a folder of their own, beside the group's."""
        path = Path(self.file.format(date=date))
        return path.parent / folder_name(entity) / path.name if entity else path


def folder_name(entity: str) -> str:
    return re.sub(r"\W", "-", entity)


class InputSettings(StrictModel):
    unread_columns: Literal["warn", "refuse"] = "warn"


class Document(Settings):
    inputs: InputSettings = Field(default_factory=InputSettings)
    formats: dict[Name, FileFormat] = Field(default_factory=dict)
    batch: BatchSettings | None = None
    calendar: Calendar | None = None
    report: ReportSettings = Field(default_factory=ReportSettings)

    @model_validator(mode="after")
    def _companies_have_folders_of_their_own(self) -> Self:
        if len({folder_name(name).casefold() for name in self.entities}) < len(self.entities):
            raise ValueError("two names under [entities] differ only in capitals or punctuation")
        return self


@dataclass(frozen=True)
class Config:
    settings: Settings
    rulebook: Rulebook
    formats: Mapping[str, FileFormat]
    batch: BatchSettings | None
    report: ReportSettings
    overrides: tuple[str, ...]
    refuses_unread: bool = False
    calendar: Calendar | None = None  # without one, every day is open
    entity: str | None = None  # the company that is asked about, whose own `settings` these are

    def file_format(self, name: str | None, stated: Mapping[str, object]) -> FileFormat:
        """A named format, with anything stated by flags on top."""
        if name is not None and name not in self.formats:
            known = f"It has {name_some(self.formats)}." if self.formats else "It has no formats."
            raise Refusal("unknown_format", f"{FILE_NAME} has no [formats.{name}]. {known}")
        named = self.formats[name].model_dump() if name else {}
        return FileFormat.checked(
            named | {key: value for key, value in stated.items() if value is not None}, "The stated format"
        )


def read_config(folder: Path, overrides: Sequence[str] = (), entity: str | None = None) -> Config:
    document = read_document(folder, overrides)
    settings = Settings(**{name: getattr(document, name) for name in Settings.model_fields})
    rulebook = read_rulebook(settings.rules.rulebook, folder, settings.rules.approaches)
    settings = _with_official_checked(settings, rulebook, overrides)
    return Config(
        settings=settings if entity is None else settings.of_company(entity),
        entity=entity,
        rulebook=rulebook,
        formats=document.formats,
        batch=document.batch,
        report=document.report,
        overrides=tuple(overrides),
        refuses_unread=document.inputs.unread_columns == "refuse",
        calendar=document.calendar,
    )


def read_rulebook(name: str, folder: Path, approaches: Sequence[str] | None) -> Rulebook:
    """A built-in one is read once, and a bank's own afresh, since it may have been edited."""
    if name in BUILT_IN:
        return _built_in_rulebook(name, tuple(approaches or ()))
    return load_rulebook(name, folder, approaches)


@lru_cache(maxsize=16)
def _built_in_rulebook(name: str, approaches: tuple[str, ...]) -> Rulebook:
    return load_rulebook(name, approaches=approaches)


def _with_official_checked(settings: Settings, rulebook: Rulebook, overrides: Sequence[str]) -> Settings:
    """The official approach must be run. Only a what-if may try other approaches alone, and it then has none."""
    official, run = settings.rules.official, settings.rules.approaches or rulebook.approaches
    if official is None or official in run:
        return settings
    overridden = {override.partition("=")[0].strip() for override in overrides}
    if overridden & {"rules.approaches", "rules.rulebook"} and "rules.official" not in overridden:
        return settings.model_copy(update={"rules": settings.rules.model_copy(update={"official": None})})
    raise Refusal(
        "bad_settings",
        f"rules.official is {official}, which is not among the approaches that are run: {', '.join(run)}. "
        "Add it to rules.approaches, or set rules.official to one of those.",
    )


def read_document(folder: Path, overrides: Sequence[str] = ()) -> Document:
    path = folder / FILE_NAME
    if not path.is_file():
        raise Refusal(
            "no_workspace",
            f"There is no {FILE_NAME} in {folder}. Make one with `capital-engine init`, or name a workspace with -C.",
        )
    content = read_toml(path)
    document = Document.checked(content, FILE_NAME)
    if overrides:
        for override in overrides:
            _apply(override, content)
        document = Document.checked(content, "--set")
    return document


def _apply(override: str, content: dict[str, Any]) -> None:
    key, equals, written = (part.strip() for part in override.partition("="))
    section, _, rest = key.partition(".")
    if not (equals and rest and section in Settings.model_fields):
        raise Refusal(
            "bad_settings",
            f"--set {override}: write section.key=value, the section being one of {', '.join(Settings.model_fields)}.",
        )
    *tables, name = [section, *_keys_within(section, rest)]
    for table in tables:
        content = content.setdefault(table, {})
        if not isinstance(content, dict):
            raise Refusal("bad_settings", f"--set {override}: {table} has no keys of its own.")
    content[name] = _value(written, is_list=name in _LIST_KEYS)


def _keys_within(section: str, rest: str) -> list[str]:
    """The name of a company, a curve, a desk or a share may itself hold a dot."""
    if section == "entities":
        own = re.fullmatch(r"(.+?)\.(rules|limits)\.(.+)", rest)
        return [own[1], own[2], *_keys_within(own[2], own[3])] if own else rest.rsplit(".", 1)
    if section == "curves":
        return rest.rsplit(".", 1)
    if section == "limits" and rest.startswith("books."):
        return ["books", *rest.removeprefix("books.").rsplit(".", 1)]
    return rest.split(".", 2 if section in ("stress", "frtb_ima") else 1)


def _value(written: str, *, is_list: bool) -> object:
    """TOML if it is; else text, since a shell takes the quotes off."""
    try:
        value = tomllib.loads(f"value = {written}")["value"]
    except tomllib.TOMLDecodeError:
        value = written
    return [item.strip() for item in value.strip("[]").split(",")] if is_list and isinstance(value, str) else value
