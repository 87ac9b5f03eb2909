"""Which run a workbook on disk was written from, and whether in brief."""

import re
import zipfile
from pathlib import Path

BRIEF = "brief"  # ends a brief workbook's name, and is its keyword

# The footer, in either language, is also the file's description.
_FOOTER = re.compile(rb"<dc:description>\D*(\d+), \d{4}-\d\d-\d\d\. ")
_LONGEST_PROPERTIES = 65_536


def run_in_workbook(path: Path) -> int | None:
    """The id of the run in the workbook at `path`. None for a supervisor's form, or any other file."""
    found = _FOOTER.search(_properties(path))
    return int(found[1]) if found else None


def is_brief_workbook(path: Path) -> bool:
    return f"<cp:keywords>{BRIEF}</cp:keywords>".encode() in _properties(path)


def _properties(path: Path) -> bytes:
    try:
        with zipfile.ZipFile(path) as archive, archive.open("docProps/core.xml") as properties:
            return properties.read(_LONGEST_PROPERTIES)
    except (OSError, KeyError, zipfile.BadZipFile):
        return b""
