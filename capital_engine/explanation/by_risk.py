"""A figure under `standardised.by_risk`, traced to the positions that it is the total of."""

from collections.abc import Iterator

import numpy as np

from capital_engine.calculation.by_risk import tree_by_risk
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.explanation.phrases import Phrase
from capital_engine.explanation.steps import Step
from capital_engine.explanation.tracing import Tracer
from capital_engine.standardised.by_risk import Shares, Tree

_ROOT = "standardised.by_risk"
_NAMES = {
    "all_long": Phrase("All long positions, before netting"),
    "all_short": Phrase("All short positions, before netting"),
    "net_long": Phrase("Net long positions"),
    "net_short": Phrase("Net short positions"),
    "charge": Phrase("Specific risk of debt"),
}


def by_risk_steps(run: StoredRun, figure: str, tracer: Tracer) -> Iterator[Step]:
    """Those at or under the figure. Only totals are stored, so the book is slotted again from the run's inputs."""
    result, sources, asked = run.result.standardised, tracer.sources, figure.replace("/", ".")
    if result and result.by_risk and asked.startswith(f"{_ROOT}."):
        traced = tree_by_risk(sources.snapshot(), sources.standardised, result, run.result.specific)
        for path, name, stored, shares in _leaves(_ROOT, result.by_risk, traced):
            if f"{path}.".startswith((f"{asked}.", f"{figure}.")):
                adds = np.flatnonzero(shares.amount)
                positions = tracer.positions(shares.instrument[adds], shares.amount[adds], stored)
                yield Step(_NAMES[name], stored, positions, path)


def _leaves(path: str, stored: Tree, traced: Tree) -> Iterator[tuple[str, str, float, Shares]]:
    for key, each in stored.items():
        if isinstance(each, dict):
            yield from _leaves(f"{path}.{key}", each, traced.get(key, {}))
        elif isinstance(traced.get(key), Shares):
            yield f"{path}.{key}", key, each, traced[key]
