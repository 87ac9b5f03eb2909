"""Suggesting a format for an export. It needs no settings and no database, and stores nothing."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from capital_engine.catalogue.plain_json import Json, plain
from capital_engine.inputs.suggesting.draft import Draft, toml_of
from capital_engine.inputs.suggesting.exports import draft_format
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.workspace.tables.shown import Shown


@dataclass(frozen=True)
class Suggestion(Shown):
    """A [formats.NAME] entry as `toml`, and the findings behind it."""

    name: str
    file: str
    toml: str
    draft: Draft

    def to_json(self) -> Json:
        """The entry's text, with its findings under keys of their own."""
        return {"name": self.name, "file": self.file, "toml": self.toml} | dict(plain(self.draft))


def suggest_format(path: Path, name: str | None, date: dt.date | None, form: Mapping[str, object]) -> Suggestion:
    """`form` is what is stated about the file's form, which the entry repeats."""
    stated = {key: value for key, value in form.items() if value is not None}
    draft = draft_format(path, FileFormat.checked(stated, "The stated format"), date)
    draft.stated = {key: str(value) for key, value in stated.items()}
    name = (name or "").strip() or _name_of(path)
    return Suggestion(name, path.name, toml_of(draft, name, path.name), draft)


def _name_of(path: Path) -> str:
    """The file's name without its figures, which are usually a date."""
    return "-".join(re.findall("[a-z]+", path.name.partition(".")[0].lower())[:3]) or "export"
