"""A workbook as a zip of parts, with their content types and the relationships between them (ECMA-376, part 2)."""

import io
import itertools
import posixpath
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from capital_engine.reports.forms.markup import Edit, Element, edited, new_element, parsed

LARGEST_BYTES = 100 * 2**20  # packed or not; within every limit on an input, since a form is held whole in memory
_CONTENT_TYPES = "[Content_Types].xml"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


class Relationship(NamedTuple):
    kind: str  # the last word of its type, such as `worksheet`
    part: str  # blank if it leads out of the package, or nowhere
    element: Element


@dataclass
class Package:
    parts: dict[str, bytes]
    _parsed: dict[bytes, Element] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> "Package":
        with path.open("rb") as stream:
            if stream.read(len(_COMPOUND_FILE)) == _COMPOUND_FILE:
                raise ValueError("it is an old .xls file, or needs a password to open; save it as a plain .xlsx")
        _check_size(path.stat().st_size)
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            _check_size(sum(member.file_size for member in members))
            parts = {member.filename: _unpacked(archive, member) for member in members}
        if len({name.lower() for name in parts}) < len(members):
            raise ValueError("two of its parts have the same name")
        if _CONTENT_TYPES not in parts:
            raise ValueError("it is another kind of archive")
        return cls(parts)

    def copy(self) -> "Package":
        return Package(dict(self.parts), dict(self._parsed))

    def zipped(self) -> bytes:
        """Bears no time or trace of the machine, so the same parts give the same bytes."""
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for name, content in self.parts.items():
                member = zipfile.ZipInfo(name)
                member.create_system = 0
                archive.writestr(member, content, zipfile.ZIP_DEFLATED)
        return packed.getvalue()

    def root(self, part: str) -> Element:
        content = self.parts[part]
        if content not in self._parsed:
            try:
                self._parsed[content] = parsed(content)
            except ValueError as error:
                raise ValueError(f"its part {part} is damaged ({error})") from None
        return self._parsed[content]

    def edit(self, part: str, edits: Iterable[Edit]) -> None:
        if edits := list(edits):
            self.parts[part] = edited(self.root(part).source, edits)

    def relationships(self, part: str) -> list[Relationship]:
        """Those of a part, or of the package itself if `part` is blank."""
        if relationships_part(part) not in self.parts:
            return []
        by_lower_case = {unquote(name).lower(): name for name in self.parts}
        found = []
        for each in self.root(relationships_part(part)).children:
            path = posixpath.normpath(posixpath.join("/", posixpath.dirname(part), unquote(each.get("Target"))))
            target = "" if each.get("TargetMode") == "External" else by_lower_case.get(path[1:].lower(), "")
            found.append(Relationship(each.get("Type").rpartition("/")[2], target, each))
        return found

    def related(self, part: str, kind: str) -> list[str]:
        return [each.part for each in self.relationships(part) if each.kind == kind and each.part]

    def relate(self, part: str, target: str, relationship_type: str) -> str:
        """Adds a relationship, and returns its id."""
        root = self.root(relationships_part(part))
        taken = {each.get("Id") for each in root.children}
        new_id = next(f"rId{number}" for number in itertools.count(1) if f"rId{number}" not in taken)
        attributes = {"Id": new_id, "Type": relationship_type, "Target": relative(target, part)}
        self.edit(relationships_part(part), [root.appending(new_element(f"{root.prefix}Relationship", attributes))])
        return new_id

    def content_type(self, part: str) -> str:
        extension = part.rpartition(".")[2].lower()
        defaults = [each for each in self.root(_CONTENT_TYPES).children if each.get("Extension").lower() == extension]
        return next((each.get("ContentType") for each in self._overrides(part) + defaults), "")

    def declare(self, part: str, content_type: str) -> None:
        if self.content_type(part) != content_type:
            root = self.root(_CONTENT_TYPES)
            override = new_element(f"{root.prefix}Override", {"PartName": f"/{part}", "ContentType": content_type})
            self.edit(
                _CONTENT_TYPES, [root.appending(override), *(old.replacing(b"") for old in self._overrides(part))]
            )

    def duplicate(self, part: str) -> str:
        """Copies a part and its list of relationships under the next free number, and returns the new name."""
        stem, extension = posixpath.splitext(part)
        taken = {name.lower() for name in self.parts}
        names = (f"{stem.rstrip('0123456789')}{number}{extension}" for number in itertools.count(1))
        new = next(name for name in names if name.lower() not in taken)
        for old_name, new_name in ((part, new), (relationships_part(part), relationships_part(new))):
            if old_name in self.parts:
                self.parts[new_name] = self.parts[old_name]
                self.declare(new_name, self.content_type(old_name))
        return new

    def remove(self, part: str) -> None:
        """Removes a part, with the parts that it leads to."""
        if self.parts.pop(part, None) is not None:
            self.edit(_CONTENT_TYPES, [each.replacing(b"") for each in self._overrides(part)])
            for each in self.relationships(part):
                self.remove(each.part)
            self.remove(relationships_part(part))

    def _overrides(self, part: str) -> list[Element]:
        return [
            each for each in self.root(_CONTENT_TYPES).children if each.get("PartName").lower() == f"/{part.lower()}"
        ]


def relationships_part(part: str) -> str:
    folder, name = posixpath.split(part)
    return posixpath.join(folder, "_rels", f"{name}.rels")


def relative(target: str, part: str) -> str:
    return posixpath.relpath(f"/{target}", f"/{posixpath.dirname(part)}")


def _check_size(size: int) -> None:
    if size > LARGEST_BYTES:
        raise ValueError(f"it unpacks to more than {LARGEST_BYTES // 2**20} MiB")


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("it is packed in a way that spreadsheets do not read")
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)  # a bare read would unpack past the size that was declared
