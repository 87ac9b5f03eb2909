"""`make bench`, or `python -m benchmarks NAME ...` for some of them."""

import compileall
import os
import sys
import tempfile
from pathlib import Path

from benchmarks import american, credit, nightly, options, questions

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does; it must come before NumPy

from benchmarks import bond_terms, companies, frtb, frtb_ima, history, large_book, pages, pricing

SUITES = {
    "pricing": pricing.measure,
    "bond-terms": bond_terms.measure,
    "options": options.measure,
    "american": american.measure,
    "credit": credit.measure,
    "nightly": nightly.measure_nightly,
    "shares": nightly.measure_shares,
    "what-if": questions.measure_what_if,
    "report": questions.measure_report,
    "postgresql": questions.measure_postgresql,
    "load": large_book.measure_load,
    "batch": large_book.measure_batch,
    "companies": companies.measure,
    "sensitivities": frtb.measure_sensitivities,
    "aggregation": frtb.measure_aggregation,
    "desks": frtb.measure_desks,
    "frtb-ima": frtb_ima.measure,
    "backtest": history.measure_backtest,
    "stored-days": history.measure_stored_days,
    "pages": pages.measure,
    "help": history.measure_help,
}


def main(names: list[str]) -> int:
    if unknown := set(names) - set(SUITES):
        print(f"There is no benchmark {', '.join(sorted(unknown))}. Choose from {', '.join(SUITES)}.")
        return 2
    compileall.compile_dir(Path(__file__).parent.parent / "capital_engine", quiet=1)  # as pip does for the peers
    missed = 0
    print("| Work | Ours | Peer | Ratio | Target | |\n|---|---|---|---|---|---|")
    for name in names or SUITES:
        with tempfile.TemporaryDirectory() as scratch:
            for figure in SUITES[name](Path(scratch)):
                print(figure, flush=True)
                missed += not figure.is_met
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
