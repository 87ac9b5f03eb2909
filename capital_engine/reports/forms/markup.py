"""XML that knows where its bytes lie, so that a change leaves every other byte alone.

A library that parses and writes again renames prefixes and drops the namespaces that only `mc:Ignorable` uses,
and Excel then calls the file damaged.
"""

import codecs
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.parsers import expat
from xml.sax.saxutils import escape

_VALUE = rb"""\s*=\s*(?:"[^"]*"|'[^']*')"""
_ATTRIBUTE = re.compile(rb"\s+([^\s=]+)" + _VALUE)
_OPENING_TAG = re.compile(rb"<[^\s/>]+(?:\s+[^\s=]+" + _VALUE + rb")*\s*/?>")
_UNWRITABLE = "[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]"
_TO_SPELL = re.compile(f"{_UNWRITABLE}|_(?=x[0-9A-Fa-f]{{4}}(?:_|{_UNWRITABLE}))")
_SPELT = re.compile("_x([0-9A-Fa-f]{4})_")


class Edit(NamedTuple):
    start: int
    end: int
    replacement: bytes


@dataclass(slots=True, eq=False)
class Element:
    source: bytes = field(repr=False)
    tag: str  # with its prefix
    name: str  # without
    attributes: dict[str, str]
    start: int
    content_start: int
    content_end: int = 0
    end: int = 0
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    @property
    def prefix(self) -> str:
        return self.tag.removesuffix(self.name)

    @property
    def content(self) -> bytes:
        return self.source[self.content_start : self.content_end]

    def get(self, attribute: str, default: str = "") -> str:
        return self.attributes.get(attribute, default)

    def is_set(self, attribute: str) -> bool:
        return self.get(attribute) in ("1", "true")

    def prefixed(self, name: str) -> str:
        """The full name of an attribute such as `r:id`, whatever its prefix is here."""
        return next((each for each in self.attributes if each.endswith(f":{name}")), f"r:{name}")

    def child(self, name: str) -> "Element | None":
        return next((each for each in self.children if each.name == name), None)

    def all(self, *path: str) -> list["Element"]:
        found = [self]
        for name in path:
            found = [each for parent in found for each in parent.children if each.name == name]
        return found

    def descendants(self) -> Iterator["Element"]:
        waiting = self.children[::-1]
        while waiting:
            yield (each := waiting.pop())
            waiting += each.children[::-1]

    def written(self, changes: Mapping[str, object], content: bytes | None = None) -> bytes:
        """The whole element, with some attributes changed (None removes one) and perhaps other content."""
        opening = self._opening(changes)
        if content is None:
            return opening + self.source[self.content_start : self.end]
        return opening.removesuffix(b">").removesuffix(b"/") + b">" + content + f"</{self.tag}>".encode()

    def changing(self, changes: Mapping[str, object]) -> Edit:
        return Edit(self.start, self.content_start, self._opening(changes))

    def replacing(self, replacement: bytes) -> Edit:
        return Edit(self.start, self.end, replacement)

    def holding(self, text: str) -> Edit:
        return self.replacing(self.written({}, escaped(text)))

    def preceding(self, sibling: bytes) -> Edit:
        return Edit(self.start, self.start, sibling)

    def following(self, sibling: bytes) -> Edit:
        return Edit(self.end, self.end, sibling)

    def appending(self, children: bytes) -> Edit:
        if self.content_start == self.end:
            return Edit(self.end - len("/>"), self.end, b">" + children + f"</{self.tag}>".encode())
        return Edit(self.content_end, self.content_end, children)

    def content_with(self, edits: Iterable[Edit]) -> bytes:
        return edited(self.source, edits, self.content_start, self.content_end)

    def _opening(self, changes: Mapping[str, object]) -> bytes:
        def change(found: re.Match[bytes]) -> bytes:
            name = found[1].decode()
            return _attributes({name: changes[name]}) if name in changes else found[0]

        opening = _ATTRIBUTE.sub(change, self.source[self.start : self.content_start])
        closer = b"/>" if opening.endswith(b"/>") else b">"
        added = {name: value for name, value in changes.items() if name not in self.attributes}
        return opening.removesuffix(closer) + _attributes(added) + closer


def parsed(source: bytes) -> Element:
    """The root element. Raises ValueError if the XML is damaged."""
    if source.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        source = re.sub(r"^<\?xml.*?\?>", "", source.decode("utf-16")).encode()
    parser = expat.ParserCreate()
    parser.buffer_text = True
    open_elements = [Element(source, "", "", {}, 0, 0)]

    def begin(tag: str, attributes: dict[str, str]) -> None:
        opening = _OPENING_TAG.match(source, parser.CurrentByteIndex)
        if not opening:
            raise ValueError("its encoding is not known")
        element = Element(source, tag, tag.rpartition(":")[2], attributes, *opening.span())
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def finish(_: str) -> None:
        element = open_elements.pop()
        if source.endswith(b"/>", 0, element.content_start):
            element.content_end = element.end = element.content_start
        else:
            element.content_end = parser.CurrentByteIndex
            element.end = source.index(b">", element.content_end) + 1

    def read(text: str) -> None:
        open_elements[-1].text += text

    def refuse_entities(*_: object) -> None:
        raise ValueError("it declares a document type, as no workbook does")

    parser.StartElementHandler, parser.EndElementHandler = begin, finish
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = read, refuse_entities
    try:
        parser.Parse(source, True)
    except (expat.ExpatError, LookupError) as error:
        raise ValueError(str(error)) from None
    return open_elements[0].children[0]


def edited(source: bytes, edits: Iterable[Edit], start: int = 0, end: int | None = None) -> bytes:
    """Edits must not overlap. Insertions at one place keep their order."""
    pieces = []
    for edit in sorted(edits, key=lambda edit: (edit.start, edit.end)):
        pieces += [source[start : edit.start], edit.replacement]
        start = edit.end
    return b"".join([*pieces, source[start:end]])


def new_element(tag: str, attributes: Mapping[str, object], content: bytes = b"") -> bytes:
    opening = f"<{tag}".encode() + _attributes(attributes)
    return opening + (b">" + content + f"</{tag}>".encode() if content else b"/>")


def escaped(text: str) -> bytes:
    """In ASCII, which is right whatever encoding the part declares."""
    return escape(text).encode("ascii", "xmlcharrefreplace")


def spelt(text: str) -> str:
    """Text as a workbook stores it (ECMA-376, ST_Xstring): what XML cannot carry is spelt out, as in `_x000D_`."""
    return _TO_SPELL.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def unspelt(stored: str) -> str:
    return _SPELT.sub(lambda found: chr(int(found[1], 16)), stored)


def _attributes(values: Mapping[str, object]) -> bytes:
    return b"".join(
        b' %s="%s"' % (name.encode(), escaped(str(value)).replace(b'"', b"&quot;").replace(b"\n", b"&#10;"))
        for name, value in values.items()
        if value is not None
    )
