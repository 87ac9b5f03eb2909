"""Reading the workbooks that the engine wrote, and having LibreOffice calculate them."""

import io
import re
import shutil
import subprocess
import zipfile
from contextlib import closing

import openpyxl

from tests.support.programs import lacking
from tests.support.sharing import shared_place


def opened(path, *, formulas=False):
    """With no cells merged, since openpyxl takes as long over them as over all the rest."""
    unmerged = io.BytesIO()
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(unmerged, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, re.sub(b"<mergeCells.*</mergeCells>", b"", source.read(name)))
    return openpyxl.load_workbook(unmerged, data_only=not formulas)


def cells(book):
    return {
        (sheet.title, cell.coordinate): cell
        for sheet in book
        for row in sheet.iter_rows()
        for cell in row
        if cell.value is not None
    }


def named(book, name):
    [(sheet, address)] = book.defined_names[name].destinations
    return book[sheet][address].value


def listed(sheet):
    header, *rows = sheet[sheet.auto_filter.ref]
    return [{key.value: cell.value for key, cell in zip(header, row, strict=True)} for row in rows]


def words(path, sheet=0):
    with closing(openpyxl.load_workbook(path, read_only=True)) as book:
        return " ".join(str(value) for row in book.worksheets[sheet].values for value in row if value)


def without_values(path, copy, edit=lambda book: None):
    """The copy has no charts either, nor rows to repeat in print, over which LibreOffice takes seconds."""
    book = opened(path, formulas=True)
    edit(book)
    for sheet in book:
        sheet._print_rows, sheet._print_cols, sheet._charts = None, None, []
    book.save(copy)
    return copy


def recalculated(paths, folder):
    """Copies of workbooks, calculated by LibreOffice. It keeps any stored values, so strip them first."""
    if not shutil.which("soffice"):
        lacking("LibreOffice")
    with shared_place("LibreOffice's profile") as profile:  # which is slow to make, and serves one program at a time
        command = ["soffice", f"-env:UserInstallation={profile.as_uri()}", "--headless", "--convert-to", "xlsx"]
        subprocess.run(
            [*command, "--outdir", folder / "calculated", *paths], check=True, capture_output=True, timeout=300
        )
    return [folder / "calculated" / path.name for path in paths]
