"""Writing a file's own words as TOML that a user can paste into capital.toml."""

from collections.abc import Iterable


def quoted(text: str) -> str:
    """A TOML string that holds nothing a terminal would act on."""
    return '"' + printable(text.replace("\\", "\\\\").replace('"', '\\"')) + '"'


def quoted_list(texts: Iterable[str]) -> str:
    return f"[{', '.join(map(quoted, texts))}]"


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else _escaped(ord(character)) for character in text)


def _escaped(code: int) -> str:
    if 0xD800 <= code <= 0xDFFF:  # an undecodable byte of a file's name, which TOML cannot hold
        return "\\uFFFD"
    return f"\\u{code:04X}" if code <= 0xFFFF else f"\\U{code:08X}"
