"""A DataFrame in place of a file. It is written as one, and all that follows reads that file."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, TypeAlias

from capital_engine.domain.errors import Notice, Refusal
from capital_engine.inputs.tables.frames import FIRST_ROW, frame_as_csv
from capital_engine.reports.saving import replacing
from capital_engine.workspace.context import Context

if TYPE_CHECKING:
    import pandas as pd

FileOrFrame: TypeAlias = "str | PathLike[str] | pd.DataFrame | pd.Series"

FOLDER = "frames"
_ROW = re.compile(r"\brow (\d+)\b")


@dataclass(frozen=True, eq=False)
class InputFile:
    path: Path
    index: "pd.Index | None" = None  # of the frame that it was written from

    def located(self, warnings: tuple[Notice, ...]) -> tuple[Notice, ...]:
        """Those about this file also say where each of their rows is in the frame."""
        return tuple(
            replace(each, message=self.with_places(each.message)) if each.message.startswith(self.path.name) else each
            for each in warnings
        )

    def with_places(self, text: str) -> str:
        return _ROW.sub(lambda row: row[0] + self._place(int(row[1]) - FIRST_ROW), text)

    def _place(self, position: int) -> str:
        if self.index is None or position not in range(len(self.index)):
            return ""
        label = str(self.index[position : position + 1].tolist()[0]).removesuffix(" 00:00:00")
        return f" (iloc[{position}])" if label == str(position) else f" (iloc[{position}], index {label[:80]!r})"


@contextmanager
def as_file(context: Context, given: FileOrFrame, *, keep: bool = True) -> Iterator[InputFile]:
    """The database holds a file's hash and not its bytes, so a frame's are kept in the workspace."""
    if isinstance(given, str | PathLike):
        yield InputFile(Path(given))
        return
    import pandas as pd

    if not isinstance(given, pd.DataFrame | pd.Series):
        raise Refusal("usage", f"Give a file's path, or a pandas DataFrame or Series, not a {type(given).__name__}.")
    name, content = frame_as_csv(given)
    with ExitStack() as stack:
        if keep:
            context.config()  # refuses a folder that is no workspace, before anything is written in it
        folder = context.folder / FOLDER if keep else Path(stack.enter_context(TemporaryDirectory()))
        file = InputFile(folder / name, given.index)
        with replacing(file.path, ".csv") as partial:
            partial.write_bytes(content)
        try:
            yield file
        except Refusal as refusal:
            if name not in refusal.message:
                raise
            message, *faults = map(file.with_places, (refusal.message, *refusal.faults))
            raise Refusal(refusal.code, message, faults, refusal.fault_count) from None
