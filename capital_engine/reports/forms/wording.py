"""Changing some words of a form's own text, in cells, page margins and text boxes, while the rest keep their fonts."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence

from capital_engine.reports.forms.form import Form
from capital_engine.reports.forms.markup import Edit, Element, escaped, new_element, spelt, unspelt
from capital_engine.reports.forms.sheet import Sheet, runs
from capital_engine.reports.forms.writing import holding

Words = Callable[[re.Match[str], str], str]  # from what was found, and where, to what takes its place
PLACEHOLDER = re.compile(r"\{\{\s*(.*?)\s*\}\}", re.DOTALL)
_FONT_SIZE = re.compile(r"(?<!&)(?:&&)*&[0-9]+$")


def reworded(form: Form, pattern: re.Pattern[str], words: Words) -> Form:
    package = form.workbook.package.copy()
    for name, sheet in form.contents.items():
        package.edit(sheet.part, [*_in_cells(name, sheet, pattern, words), *_in_margins(name, sheet, pattern, words)])
        for drawing in package.related(sheet.part, "drawing"):
            package.edit(drawing, _in_text_boxes(name, package.root(drawing), pattern, words))
    return Form(form.name, package)


def placeholders(form: Form) -> list[tuple[str, str]]:
    """Each one's place, such as `Cover!B2`, and its text."""
    found = []

    def noted(placeholder: re.Match[str], place: str) -> str:
        found.append((place, placeholder[0]))
        return ""

    reworded(form, PLACEHOLDER, noted)
    return found


def _in_cells(name: str, sheet: Sheet, pattern: re.Pattern[str], words: Words) -> Iterator[Edit]:
    for address, cell in sheet.cells():
        string = sheet.string(cell)
        if not (string and pattern.search(sheet.text(cell))) or sheet.why_not(address):
            continue
        texts = _replaced([unspelt(run.text) for run in runs(string)], pattern, words, f"{name}!{address}")
        content = string.content_with(
            run.replacing(run.written({"xml:space": "preserve"}, escaped(spelt(text))))
            for run, text in zip(runs(string), texts, strict=True)
        )
        # Shared text moves into the cell, and may have had another prefix where it was.
        declared = {f"xmlns:{string.prefix[:-1]}".removesuffix(":"): _namespace(sheet.root)}
        inline = new_element(f"{cell.prefix}is", {} if string.prefix == cell.prefix else declared, content)
        yield holding(cell, {"t": "inlineStr"}, inline)


def _namespace(root: Element) -> str:
    return root.get(f"xmlns:{root.prefix[:-1]}".removesuffix(":"))


def _in_margins(name: str, sheet: Sheet, pattern: re.Pattern[str], words: Words) -> Iterator[Edit]:
    def apart_from_codes(found: re.Match[str]) -> str:
        """In a header `&` starts a code, and digits after a font's size would be read as more of it."""
        text = spelt(words(found, f"{name}, page margin").replace("&", "&&"))
        return f" {text}" if text[:1].isdigit() and _FONT_SIZE.search(found.string, 0, found.start()) else text

    for margins in sheet.root.all("headerFooter"):
        for margin in margins.children:
            if pattern.search(margin.text):
                yield margin.holding(pattern.sub(apart_from_codes, margin.text))


def _in_text_boxes(name: str, drawing: Element, pattern: re.Pattern[str], words: Words) -> Iterator[Edit]:
    for paragraph in (each for each in drawing.descendants() if each.name == "p"):
        texts = _replaced([run.text for run in runs(paragraph)], pattern, words, f"{name}, text box")
        yield from (run.holding(text) for run, text in zip(runs(paragraph), texts, strict=True) if text != run.text)


def _replaced(pieces: Sequence[str], pattern: re.Pattern[str], words: Words, place: str) -> list[str]:
    """A match may run over several pieces. Its replacement goes into the one where it starts."""
    whole = "".join(pieces)
    letters = list(whole)
    for found in pattern.finditer(whole):
        letters[found.start() : found.end()] = [words(found, place), *[""] * (len(found[0]) - 1)]
    ends = itertools.accumulate(map(len, pieces), initial=0)
    return ["".join(letters[start:end]) for start, end in itertools.pairwise(ends)]
