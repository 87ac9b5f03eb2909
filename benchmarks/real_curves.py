"""The backtests of docs/validation.md: `python -m benchmarks.real_curves CURRENCY FILE DATE`."""

import sys
import tempfile
from pathlib import Path

from capital_engine import Workspace

DAYS = 4000
# Face, in millions, of unpriced 2% bonds by their years to maturity. The hedged books have little net duration.
BOOKS = {
    "Long": {2: 10, 5: 10, 10: 10},
    "Short": {2: -10, 5: -10, 10: -10},
    "Steepener": {2: 46, 10: -10},
    "Butterfly": {2: -12, 5: 10, 10: -2.6},
}
RIVALS = ("filtered-historical", "tail=factor-skew", "tail=normal", "historical", "volatility=ewma,tail=normal")


def main(currency: str, curve_file: str, date: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "capital.toml").write_text(
            f'bank = {{ name = "Test", currency = "{currency}" }}\ncurves.GOVT.currency = "{currency}"'
        )
        workspace = Workspace(folder, database=folder / "capital.db")
        workspace.load_curve(curve_file, "GOVT")
        print("| Book | default |", " | ".join(RIVALS), "|")
        for name, faces in BOOKS.items():
            rows = [
                f"{years}Y,bond,{currency},{face * 1e6:.0f},2,{int(date[:4]) + years}{date[4:]},State,government"
                for years, face in faces.items()
            ]
            (folder / "book.csv").write_text(
                "\n".join(["id,type,currency,quantity,coupon_pct,maturity,issuer,issuer_type", *rows])
            )
            workspace.load_positions(folder / "book.csv", date)
            methods = workspace.backtest(date, days=DAYS, compare=RIVALS).to_json()["methods"].values()
            cells = (f"{each['exceptions'] / DAYS:.2%} ({each['worst_250_days']})" for each in methods)
            print(f"| {currency} {name.lower()} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
