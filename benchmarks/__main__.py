"""`make bench` measures the main parts. `python -m benchmarks NAME ...` measures those named, and `all` every one."""

import compileall
import os
import sys
import tempfile
from importlib import import_module
from pathlib import Path

# By name: the module and its function. A process's peak memory counts this one's, so those that state it come first.
MAIN = {
    "mixed": "large_book.measure_mixed",
    "frtb-ima": "frtb_ima.measure",
    "pricing": "pricing.measure",
    "shares": "shares.measure",
    "storage": "last_release.measure_storage",
    "demo": "last_release.measure_demo",
    "nightly": "nightly.measure",
    "options": "options.measure",
}
FURTHER = {
    "batch": "large_book.measure_batch",
    "load": "large_book.measure_load",
    "sensitivities": "frtb.measure_sensitivities",
    "desks": "frtb.measure_desks",
    "share-growth": "shares.measure_growth",
    "aggregation": "frtb.measure_aggregation",
    "bond-terms": "bond_terms.measure",
    "american": "american.measure",
    "credit": "credit.measure",
    "what-if": "questions.measure_what_if",
    "report": "questions.measure_report",
    "postgresql": "questions.measure_postgresql",
    "companies": "companies.measure",
    "backtest": "history.measure_backtest",
    "stored-days": "history.measure_stored_days",
    "help": "history.measure_help",
}
PARTS = MAIN | FURTHER


def main(names: list[str]) -> int:
    names = list(PARTS) if names == ["all"] else names or list(MAIN)
    if unknown := set(names) - set(PARTS):
        print(f"There is no benchmark {', '.join(sorted(unknown))}. Choose from {', '.join(PARTS)}, or all.")
        return 2
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does; it must come before NumPy
    compileall.compile_dir(Path(__file__).parent.parent / "capital_engine", quiet=1)  # as pip does for the peers
    missed = 0
    print("| Work | Ours | Peer | Ratio | Target | |\n|---|---|---|---|---|---|")
    for name in names:
        module, function = PARTS[name].split(".")
        with tempfile.TemporaryDirectory() as scratch:
            for figure in getattr(import_module(f"benchmarks.{module}"), function)(Path(scratch)):
                print(figure, flush=True)
                missed += not figure.is_met
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
