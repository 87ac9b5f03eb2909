"""Finding a rulebook by name or path, and laying it over the one it extends."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from capital_engine.domain.errors import Refusal
from capital_engine.domain.strict import read_toml
from capital_engine.rules.documents import BUILT_IN, built_in, frtb_tables, overlay
from capital_engine.rules.rulebook import Rulebook

_OF_FRTB = ("frtb", "frtb_ima")


def load_rulebook(name_or_path: str, folder: Path = Path(), approaches: Collection[str] | None = None) -> Rulebook:
    """A built-in rulebook, or a bank's own file, whose path is relative to `folder`.

    An older rulebook asked for FRTB, or amending it, borrows the tables of the one that introduced it.
    """
    document = built_in(name_or_path) if name_or_path in BUILT_IN else _banks_own(folder / name_or_path)
    for approach in _OF_FRTB:
        if approach in (approaches or str(document["approaches"])):
            document.setdefault(approach, frtb_tables(approach))
    return Rulebook.checked(document, name_or_path)


def _banks_own(path: Path) -> dict[str, Any]:
    choices = ", ".join(BUILT_IN)
    if not path.is_file():
        raise Refusal("bad_rulebook", f"rules.rulebook is neither one of {choices} nor a file: {path}")
    document = read_toml(path)
    parent = document.pop("extends", None)
    if parent not in BUILT_IN:
        raise Refusal("bad_rulebook", f'{path.name} must begin with extends = "NAME", one of {choices}.')
    if document.get("name") in BUILT_IN:
        raise Refusal("bad_rulebook", f"{path.name} may not take the name of a built-in rulebook.")
    base = built_in(parent)
    for approach in _OF_FRTB:
        if approach in document:
            base.setdefault(approach, frtb_tables(approach))
    document.setdefault("name", path.name)
    document.setdefault("follows", f"{base['follows']}, as amended by {path.name}")
    _cite_amendments(document, base, path.name)
    return overlay(base, document)


def _cite_amendments(table: dict[str, Any], base: dict[str, Any], file_name: str) -> None:
    """A changed table must not pass for Basel's own, so it cites the file unless it names a source."""
    if "reference" in base:
        table.setdefault("reference", f"{base['reference']}, as amended by {file_name}")
    for key, value in table.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            _cite_amendments(value, base[key], file_name)
