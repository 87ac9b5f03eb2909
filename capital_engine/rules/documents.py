"""The built-in rulebooks as TOML documents, and laying one document over another."""

from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any

from capital_engine.domain.strict import read_toml

Document = dict[str, Any]

_FOLDER = Path(__file__).parent / "rulebooks"
BUILT_IN = tuple(sorted(path.stem for path in _FOLDER.glob("*.toml")))


def built_in(name: str) -> Document:
    """The rulebook, laid over the one that it extends."""
    document = deepcopy(_parsed(name))
    return overlay(built_in(document.pop("extends")), document) if "extends" in document else document


@cache
def _parsed(name: str) -> Document:
    return read_toml(_FOLDER / f"{name}.toml")


def frtb_tables(approach: str = "frtb") -> Document:
    """Those of either of FRTB's approaches, from the rulebook that introduced them."""
    tables: Document = built_in("basel-3")[approach]
    return tables


def overlay(base: Document, changes: Document) -> Document:
    """Tables merge key by key; a list is replaced whole."""
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = overlay(base[key], value) if both_tables else value
    return merged
