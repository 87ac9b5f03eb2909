"""The backtests of docs/validation.md.

python -m benchmarks.real_curves CURRENCY FILE DATE    four books, on a curve that chose the default model
python -m benchmarks.real_curves h15 FILE              the short book, on the US curve of 1978 to 1989
"""

import csv
import sys
import tempfile
from pathlib import Path

from capital_engine import Workspace

DAYS = 4000
# Face, in millions, of unpriced 2% bonds by their years to maturity. The hedged books have little net duration.
BOOKS: dict[str, dict[int, float]] = {
    "Long": {2: 10, 5: 10, 10: 10},
    "Short": {2: -10, 5: -10, 10: -10},
    "Steepener": {2: 46, 10: -10},
    "Butterfly": {2: -12, 5: 10, 10: -2.6},
}
RIVALS = ("filtered-historical", "tail=factor-skew", "tail=normal", "historical", "volatility=ewma,tail=normal")

H15_DATE, H15_DAYS = "1989-12-29", 2880
H15_SERIES = {"2Y": "RIFLGFCY02_N.B", "5Y": "RIFLGFCY05_N.B", "10Y": "RIFLGFCY10_N.B"}
H15_RIVALS = ("filtered-historical", "floor_at_equal_weights=true", "self_correcting=true")


def compare_models(currency: str, curve_file: str, date: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        workspace = curve_workspace(folder, currency, Path(curve_file))
        print("| Book | default |", " | ".join(RIVALS), "|")
        for name, faces in BOOKS.items():
            workspace.load_positions(write_book(folder, faces, currency, date), date)
            methods = workspace.backtest(date, days=DAYS, compare=RIVALS).to_json()["methods"].values()
            cells = (f"{each['exceptions'] / DAYS:.2%} ({each['worst_250_days']})" for each in methods)
            print(f"| {currency} {name.lower()} |", " | ".join(cells), "|", flush=True)


def out_of_sample(h15_file: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        workspace = curve_workspace(folder, "USD", write_h15_curve(folder, Path(h15_file)))
        workspace.load_positions(write_book(folder, BOOKS["Short"], "USD", H15_DATE), H15_DATE)
        methods = workspace.backtest(H15_DATE, days=H15_DAYS, compare=H15_RIVALS, workers=1).outcomes.values()
    mean_vars = [each.mean_var_1d for each in methods]
    print("| Model | Exceptions | Most in 250 days | Kupiec p | Independence p | Mean VaR | Against the default |")
    for name, each, mean_var in zip(("default", *H15_RIVALS), methods, mean_vars, strict=True):
        found = each.statistics
        print(
            f"| {name} | {found.exceptions} ({found.exceptions / H15_DAYS:.2%}) | {found.worst_250_days} "
            f"| {found.kupiec.p_value:.3f} | {found.independence.p_value:.3f} "
            f"| {mean_var:,.0f} | {mean_var / mean_vars[0] - 1:+.1%} |"
        )


def curve_workspace(folder: Path, currency: str, curve_file: Path) -> Workspace:
    (folder / "capital.toml").write_text(
        f'bank = {{ name = "Test", currency = "{currency}" }}\ncurves.GOVT.currency = "{currency}"'
    )
    workspace = Workspace(folder, database=folder / "capital.db")
    workspace.load_curve(curve_file, "GOVT")
    return workspace


def write_book(folder: Path, faces: dict[int, float], currency: str, date: str) -> Path:
    rows = [
        f"{years}Y,bond,{currency},{face * 1e6:.0f},2,{int(date[:4]) + years}{date[4:]},State,government"
        for years, face in faces.items()
    ]
    book = folder / "book.csv"
    book.write_text("\n".join(["id,type,currency,quantity,coupon_pct,maturity,issuer,issuer_type", *rows]))
    return book


def write_h15_curve(folder: Path, h15_file: Path) -> Path:
    """The book's three vertices alone, on the days that quote them all. The download has notes above its headings."""
    lines = h15_file.read_text(encoding="utf-8-sig").splitlines()
    headings = next(
        (number for number, line in enumerate(lines) if H15_SERIES["2Y"] in line and "Time Period" in line), None
    )
    if headings is None:
        sys.exit(f"{h15_file} is not the Federal Reserve's H.15 download of Treasury constant maturities.")
    rows = (
        [row["Time Period"], *(row[code] for code in H15_SERIES.values())] for row in csv.DictReader(lines[headings:])
    )
    quoted = [",".join(row) for row in rows if not {"", "ND"} & set(row)]
    curve = folder / "curve.csv"
    curve.write_text("\n".join([",".join(["date", *H15_SERIES]), *quoted]))
    return curve


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["h15", file]:
            out_of_sample(file)
        case [currency, file, date]:
            compare_models(currency, file, date)
        case _:
            sys.exit(__doc__)
