"""Members that the rulebook decides, such as bands. One that it lacks can never exist, and must not pass for nil."""

from collections.abc import Collection

from capital_engine.frtb.buckets import GOLD_NAME, numbered_buckets
from capital_engine.returns.definition import Return
from capital_engine.returns.expressions import walk
from capital_engine.returns.faults import Faults
from capital_engine.returns.paths import FigurePath
from capital_engine.rules.rulebook import Rulebook
from capital_engine.standardised.specific_risk import rate_classes


def check_members(definition: Return, rulebook: Rulebook, faults: Faults) -> None:
    for expression, origin in definition.expressions:
        for path in (part for part in walk(expression) if isinstance(part, FigurePath)):
            for kind, name in path.members:
                if (possible := _possible(kind, path, rulebook)) and name not in possible:
                    has = ", ".join(possible)
                    faults.add(
                        origin.keys, f"{rulebook.name} has no {kind} {name!r}, so {path} is not a figure. It has {has}."
                    )
    faults.refuse_if_any()


def _possible(kind: str, path: FigurePath, rulebook: Rulebook) -> Collection[str]:
    """Nothing, if the rulebook does not decide."""
    if kind == "band":
        return [str(band) for band in range(1, len(rulebook.ladder.zone) + 1)]
    if kind == "category":
        return rate_classes(rulebook.specific_risk)
    if kind == "days" and rulebook.frtb_ima:
        return [str(days) for days in rulebook.frtb_ima.shortfall.horizons]
    if kind == "bucket" and rulebook.frtb and "risk_class" in path.kinds:
        risk_class = str(path.keys[path.kinds.index("risk_class")])
        return [*numbered_buckets(risk_class, rulebook.frtb), *([GOLD_NAME] if risk_class == "commodity" else [])]
    return ()
