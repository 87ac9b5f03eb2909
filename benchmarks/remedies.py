"""The default VaR model alone, with the equal-weights floor, and correcting itself, for docs/validation.md.

python -m benchmarks.remedies FOLDER    four books on each of three public curves, whose files are in FOLDER
"""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import fmean

import pandas as pd

from benchmarks.real_curves import BOOKS, H15_DATE, H15_DAYS, curve_workspace, write_book, write_h15_curve
from capital_engine.internal_model.backtesting.frozen import FrozenBacktest

MODELS = ("Default", "With the floor", "Self-correcting")
REMEDIES = ("floor_at_equal_weights=true", "self_correcting=true")


@dataclass(frozen=True)
class Curve:
    name: str
    currency: str
    file: str
    write_vertices: Callable[[Path, Path], Path]  # from a scratch folder and the publisher's file
    last_day: str
    days: int


def _write_vertices(folder: Path, file: Path, *, columns: list[str], title_rows: int, date_form: str) -> Path:
    """The books' three vertices alone, on the days that quote them all."""
    quotes = pd.read_csv(file, skiprows=title_rows, index_col=0, na_values="-", encoding_errors="replace")
    quotes = quotes[columns].dropna().set_axis(["2Y", "5Y", "10Y"], axis=1)
    quotes.index = pd.to_datetime(quotes.index, format=date_form)
    quotes.sort_index().to_csv(folder / "curve.csv", index_label="date")
    return folder / "curve.csv"


_TREASURY = partial(_write_vertices, columns=["2 Yr", "5 Yr", "10 Yr"], title_rows=0, date_form="%m/%d/%y")
_JGB = partial(_write_vertices, columns=["2Y", "5Y", "10Y"], title_rows=1, date_form="%Y/%m/%d")
US_TO_1989 = Curve("US to 1989", "USD", "frb-h15.csv", write_h15_curve, H15_DATE, H15_DAYS)
CURVES = (
    US_TO_1989,
    Curve("US to 2024", "USD", "yield-curve-rates-1990-2024.csv", _TREASURY, "2024-12-31", 2000),
    Curve("Japan to 2024", "JPY", "jgbcme_all.csv", _JGB, "2024-12-30", 1000),
)


def backtests(curve: Curve, data: Path, books: list[str]) -> Iterator[list[FrozenBacktest]]:
    """Each book's outcomes, in the order of MODELS. One pass over the days gives all three."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        workspace = curve_workspace(folder, curve.currency, curve.write_vertices(folder, data / curve.file))
        for book in books:
            workspace.load_positions(write_book(folder, BOOKS[book], curve.currency, curve.last_day), curve.last_day)
            yield list(
                workspace.backtest(curve.last_day, days=curve.days, compare=REMEDIES, workers=1).outcomes.values()
            )


def compare_remedies(data: Path) -> None:
    if missing := [curve.file for curve in CURVES if not (data / curve.file).is_file()]:
        sys.exit(f"{data} lacks {', '.join(missing)}. docs/validation.md says who publishes each.")
    _row("Book", *MODELS)
    by_book = []
    for curve in CURVES:
        for book, outcomes in zip(BOOKS, backtests(curve, data, list(BOOKS)), strict=True):
            by_book.append(outcomes)
            _row(f"{curve.name}, {book.lower()}", *(_cell(each, outcomes[0]) for each in outcomes))
    print()
    _row("Model", "Exceptions", "Books ever red", "Most in 250 days", "Kupiec rejects", "Mean VaR", "Pinball loss")
    for place, model in enumerate(MODELS):
        _row(model, *_summary([(outcomes[place], outcomes[0]) for outcomes in by_book]))
    print(f"\n{time.process_time():.0f} seconds of processor time.")


def _cell(outcome: FrozenBacktest, default: FrozenBacktest) -> str:
    found = outcome.statistics
    cost = "" if outcome is default else f", {outcome.mean_var_1d / default.mean_var_1d - 1:+.1%}"
    return f"{found.exceptions / found.days:.2%} ({found.worst_250_days}){cost}"


def _summary(beside_default: list[tuple[FrozenBacktest, FrozenBacktest]]) -> list[str]:
    """Every book counts alike. VaR and pinball loss are multiples of the default's."""
    found = [outcome.statistics for outcome, _ in beside_default]
    too_many = [each.exceptions > each.expected for each in found if each.kupiec.rejects]
    return [
        f"{fmean(each.exceptions / each.days for each in found):.2%}",
        str(sum(outcome.worst_year_zone == "red" for outcome, _ in beside_default)),
        str(max(each.worst_250_days for each in found)),
        f"{too_many.count(True)} for too many, {too_many.count(False)} for too few",
        f"{fmean(outcome.mean_var_1d / default.mean_var_1d for outcome, default in beside_default):.3f}",
        f"{fmean(outcome.pinball_loss / default.pinball_loss for outcome, default in beside_default):.3f}",
    ]


def _row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    match sys.argv[1:]:
        case [folder]:
            compare_remedies(Path(folder))
        case _:
            sys.exit(__doc__)
