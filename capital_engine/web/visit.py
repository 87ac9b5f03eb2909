"""One request for a view: what its address asks for, checked, and what the view needs to answer."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass

from capital_engine.domain.errors import Refusal
from capital_engine.pages.addresses import address
from capital_engine.pages.blocks import Field, Link
from capital_engine.pages.run_blocks import RunBlocks
from capital_engine.pages.words import Words
from capital_engine.store.browsing.paging import Listing, Window
from capital_engine.workspace.arguments import as_date
from capital_engine.workspace.browsing import Reader

LARGEST_NUMBER = 2**31 - 1  # that the database can compare with an id
_LONGEST_TEXT = 2_000


@dataclass(frozen=True)
class Visit:
    reader: Reader
    say: Words
    path: str
    query: Mapping[str, str]

    @property
    def is_csv(self) -> bool:
        """A download holds every row that matches, and not just a page of them."""
        return bool(self.query.get("csv"))

    def text(self, name: str) -> str:
        if len(text := self.query.get(name, "").strip()) > _LONGEST_TEXT:
            raise Refusal("usage", f"`{name}` may have up to {_LONGEST_TEXT:,} characters, and it has {len(text):,}.")
        return text

    def number(self, name: str) -> int | None:
        if not (text := self.text(name)):
            return None
        if not re.fullmatch(r"[0-9]{1,10}", text) or int(text) > LARGEST_NUMBER:
            raise Refusal("usage", f"`{name}` must be a whole number, and it is {text!r}.")
        return int(text)

    def date(self, name: str) -> dt.date | None:
        return as_date(self.text(name)) if self.text(name) else None

    def window(self, name: str = "start") -> Window:
        return Window(size=None) if self.is_csv else Window(self.number(name))

    def here(self, **changes: object) -> str:
        """This view's address, with some of its query changed."""
        return address(self.path, **{**self.query, **changes})

    def pages(self, listing: Listing, name: str = "start") -> list[Link]:
        starts = {"previous": listing.previous, "next": listing.next}
        return [Link(self.say(key), self.here(**{name: start})) for key, start in starts.items() if start is not None]

    def field(self, name: str, label: str, type: str = "text") -> Field:
        return Field(name, self.say(label), self.text(name), type)

    def choice(self, name: str, label: str, *words: str) -> Field:
        choices = {"": self.say("any")} | {word: self.say.name(word) for word in words}
        return Field(name, self.say(label), self.text(name), choices=choices)

    def run_blocks(self, run_id: int) -> RunBlocks:
        return RunBlocks(self.reader.outline(run_id), self.say.language, self.reader.report_settings.units, linked=True)
