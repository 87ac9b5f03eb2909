"""Finding the step for any path in a run's JSON."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from capital_engine.catalogue.figures import figure_at
from capital_engine.domain.errors import Refusal, name_some
from capital_engine.explanation.phrases import Phrase
from capital_engine.explanation.steps import Step

_ENDINGS = ("charge", "car_pct", "largest_loss", "standalone_var")


def named_steps(roots: Sequence[Step]) -> dict[str, Step]:
    """By figure. Where two have one name, that of the earlier root counts."""
    return {step.figure: step for root in reversed(roots) for step in root.walk() if step.figure}


def step_named(named: Mapping[str, Step], path: str) -> Step | None:
    """A table's name stands for its chief figure."""
    shorter = (path.removesuffix(".charge"), path.removesuffix(".component_var"))
    return next(
        (named[name] for name in (path, *(f"{path}.{ending}" for ending in _ENDINGS), *shorter) if name in named), None
    )


def step_of_json(named: Mapping[str, Step], document: Mapping[str, Any], path: str) -> Step:
    """For a figure with no steps of its own: its stored value, and the nearest explained figure that it belongs to."""
    step = _as_step(named, *_value_at(document, path))
    for wider in _prefixes(path) if not step.parts else ():
        if found := step_named(named, wider):
            return Step(
                step.label, step.value, (Step(Phrase("It belongs with"), None, (found,)),), path, unit=step.unit
            )
    return step


def _as_step(named: Mapping[str, Step], keys: tuple[str, ...], value: Any, label: str = "") -> Step:
    path = ".".join(keys)
    if label and path in named:
        return named[path]
    label = label or path
    if isinstance(value, Mapping | list):
        parts = (_as_step(named, (*keys, key), each, key.replace("_", " ") or "(none)") for key, each in _items(value))
        return Step(label, None, tuple(parts), path)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return Step(f"{label}: {'none' if value is None else value}", None, figure=path)
    declared = figure_at(keys)  # a new approach may have declared nothing, and then its numbers are shown as they are
    return Step(label, value, figure=path, unit=declared.unit if declared else "number")


def _value_at(document: Any, rest: str, above: tuple[str, ...] = ()) -> tuple[tuple[str, ...], Any]:
    """The keys that the path is made of, and its value. A key may hold a dot, so the longest that fits is taken."""
    items = dict(_items(document))
    for key in (rest, *_prefixes(rest)):
        if key in items:
            keys = (*above, key)
            return (keys, items[key]) if key == rest else _value_at(items[key], rest[len(key) + 1 :], keys)
    nearby = f" It has {name_some(('.'.join((*above, key)) for key in items), 25)}." if items else ""
    raise Refusal("unknown_figure", f"This run has no figure {'.'.join((*above, rest))!r}.{nearby}")


def _items(value: Any) -> Iterator[tuple[str, Any]]:
    pairs = value.items() if isinstance(value, Mapping) else enumerate(value if isinstance(value, list) else ())
    return ((str(key), each) for key, each in pairs)


def _prefixes(path: str) -> Iterator[str]:
    """The longest first."""
    while "." in path:
        yield (path := path.rpartition(".")[0])
