"""What openpyxl drops or rebuilds when it saves someone else's workbook."""

import re
import zipfile
from collections.abc import Sequence
from pathlib import Path

# By the start of their names in the archive.
_PARTS = {
    "xl/vbaProject": "macros",
    "xl/media/": "pictures",
    "xl/activeX/": "form controls",
    "xl/ctrlProps/": "form controls",
    "xl/embeddings/": "embedded objects",
    "xl/slicers/": "slicers",
    "xl/threadedComments/": "threaded comments",
    "xl/connections": "data connections",
    "xl/printerSettings/": "printer settings",
    "xl/xmlMaps": "XML maps",
    "customXml/": "custom XML",
    "_xmlsignatures/": "digital signatures",
}
_REBUILT = {"xl/charts/": "charts", "xl/pivotTables/": "pivot tables", "xl/comments": "the size of comments"}
_SHAPE = re.compile(rb"<(?:\w+:)?(?:sp|cxnSp|grpSp)[ >]")


def losses(original: Path, saved: Path, complaints: Sequence[str]) -> list[str]:
    """`complaints` are openpyxl's own warnings, of extensions that it does not know."""
    with zipfile.ZipFile(original) as before, zipfile.ZipFile(saved) as after:

        def count(archive: zipfile.ZipFile, start: str) -> int:
            return sum(name.startswith(start) for name in archive.namelist())

        found = [what for start, what in _PARTS.items() if count(after, start) < count(before, start)]
        found += [what for start, what in _REBUILT.items() if count(before, start)]
        if any(
            _SHAPE.search(before.read(name)) for name in before.namelist() if name.startswith("xl/drawings/drawing")
        ):
            found.append("shapes and text boxes")
    return list(dict.fromkeys([*found, *complaints]))
