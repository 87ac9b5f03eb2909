"""Writing to a terminal or a log. Users' text is never markup, and never moves the cursor."""

import logging
import os
import re
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Literal

# Control characters other than a new line, and the marks that reverse the direction of text.
_UNSAFE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_WIDER_THAN_ANY_TABLE = 100_000
_BOLD_RED = "\x1b[1;31m{}\x1b[0m"


def harmless(text: str) -> str:
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


def one_line(text: str) -> str:
    return harmless(text).replace("\n", "\\n")


def window_width() -> int | None:
    """None for a log or a pipe, which has no width unless COLUMNS gives it one."""
    is_stated = os.environ.get("COLUMNS", "").isdigit()
    return shutil.get_terminal_size().columns if is_stated or sys.stdout.isatty() else None


def say(*lines: str) -> None:
    print(*map(one_line, lines), sep="\n", flush=True)


def tells_a_person() -> bool:
    """Whether standard error is a terminal, and not a log or a pipe that a program may read."""
    return sys.stderr is not None and sys.stderr.isatty()


def tell(message: str, *, alarming: bool = False) -> None:
    """To standard error. Further lines are indented, so none can pass for a message of its own."""
    text = re.sub(r"\n(?! )", "\n  ", harmless(message))
    if alarming and tells_a_person() and not os.environ.get("NO_COLOR") and os.environ.get("TERM", "dumb") != "dumb":
        text = _BOLD_RED.format(text)
    print(text, file=sys.stderr, flush=True)


class _Teller(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


@contextmanager
def telling_waits() -> Iterator[None]:
    """Pass on what the engine logs while it works, such as a wait for a lock."""
    logger, teller = logging.getLogger("capital_engine"), _Teller(logging.WARNING)
    logger.addHandler(teller)
    try:
        yield
    finally:
        logger.removeHandler(teller)


def number(value: float | None, decimals: int = 0, suffix: str = "") -> str:
    return "" if value is None or value != value else f"{value:z,.{decimals}f}{suffix}"


def table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], *, texts: int = 1, bold: Sequence[str] = ()
) -> None:
    """The first `texts` columns are words and the rest figures. A row is bold if `bold` has its first cell."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from capital_engine.cli.layout import blocks

    titles = list(map(one_line, headings))
    cells = [["" if value is None else one_line(str(value)) for value in row] for row in rows]
    console = Console(width=_WIDER_THAN_ANY_TABLE)
    for widths in blocks(titles, cells, texts, window_width()):
        grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        for place, width in widths.items():
            justify: Literal["left", "right"] = "left" if place < texts else "right"
            grid.add_column(Text(titles[place]), justify=justify, width=width, overflow="fold")
        for row in cells:
            grid.add_row(*(Text(row[place]) for place in widths), style="bold" if row[0] in bold else None)
        with console.capture() as drawn:
            console.print(grid)
        print("", *(line.rstrip() for line in drawn.get().splitlines()), sep="\n")
    print(flush=True)


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; in a log, one line when the work ends."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = (what, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(elapsed_when_finished=True))
    bar = Progress(*columns, console=Console(stderr=True), redirect_stdout=False, redirect_stderr=False)
    task = bar.add_task(what, total=None)

    def advance(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        bar.start()

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
