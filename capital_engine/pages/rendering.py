"""Pages to HTML."""

import re
from functools import cache
from html import escape
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from capital_engine.pages import addresses

_TEMPLATES = Path(__file__).with_name("templates")
_TURNS_TEXT = re.compile("[\u202a-\u202e\u2066-\u2069]")  # Unicode's embeddings, overrides and isolates


def render(template: str, **values: object) -> str:
    """A character that would turn the text after it round is spelt out, as it is in the terminal."""
    html = _environment().get_template(template).render(**values)
    return _TURNS_TEXT.sub(lambda found: f"\\u{ord(found[0]):04x}", html)


def _sent_back(value: str) -> str:
    """The markup of a form's value, which must come back as it is."""
    return _TURNS_TEXT.sub(lambda found: f"&#{ord(found[0])};", escape(value))


@cache
def style_sheet() -> str:
    return (_TEMPLATES / "style.css").read_text(encoding="utf-8")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        auto_reload=False,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["addresses"] = addresses
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["sent_back"] = _sent_back
    return environment
