"""A path in a return, matched with the figure of the catalogue that it names."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from capital_engine.catalogue.figures import FIGURES, Figure
from capital_engine.domain.currencies import is_currency_code
from capital_engine.domain.sensitivities import MEASURES, RISK_CLASSES
from capital_engine.domain.settings import APPROACHES
from capital_engine.frtb.correlations import SCENARIOS
from capital_engine.returns.faults import Fault, nearest

# Members that are the engine's own words, by a key above them. Any other is misspelt, and must not pass for nil.
_VOCABULARIES: dict[tuple[str, str], Collection[str]] = {
    ("", "approach"): APPROACHES,
    ("adequacy", "tier"): ("cet1", "tier1", "total"),
    ("frtb", "measure"): MEASURES,
    ("frtb", "risk_class"): RISK_CLASSES,
    ("frtb", "scenario"): SCENARIOS,
    ("standardised", "risk_class"): ("interest_rate", "equity", "fx", "commodity"),
}


@dataclass(frozen=True)
class OwnMember:
    """`{currency}`: the member whose sheet it is."""

    kind: str

    def __str__(self) -> str:
        return f"{{{self.kind}}}"


@dataclass(frozen=True)
class Several:
    """Members that are added up: `[EUR, GBP]`, `[not EUR, GBP]`, or `*`, which leaves none out."""

    names: tuple[str, ...] = ()
    are_left_out: bool = True

    def __str__(self) -> str:
        return f"[{'not ' if self.are_left_out else ''}{', '.join(self.names)}]" if self.names else "*"


Key = str | OwnMember | Several


@dataclass(frozen=True)
class FigurePath:
    keys: tuple[Key, ...]
    declared: str  # the figure's path in the catalogue

    @classmethod
    def of(cls, keys: Sequence[Key]) -> "FigurePath":
        """Raises a `Fault` unless the catalogue has such a figure."""
        fitting = [path for path in FIGURES if _fits(keys, path.split("."))]
        if not fitting:
            raise Fault(f"{_written(keys)} is not a figure.{nearest(_written(keys), _alike(keys))}")
        path = cls(tuple(keys), min(fitting, key=lambda path: path.count("{")))
        for key, kind in zip(keys, path.kinds, strict=True):
            for name in (key,) if isinstance(key, str) else key.names if isinstance(key, Several) else ():
                path._check_member(name, kind)
        if path.figure.unit != "amount" and any(isinstance(key, Several) for key in keys):
            raise Fault(f"{path} adds up figures that are not amounts.")
        return path

    @property
    def figure(self) -> Figure:
        return FIGURES[self.declared]

    @property
    def kinds(self) -> list[str]:
        """For each key, the kind of member that it is, or nothing if it is fixed."""
        return [name[1:-1] if "{" in name else "" for name in self.declared.split(".")]

    def vocabulary(self, kind: str) -> Collection[str]:
        """All that such a member can be, or nothing if the book decides."""
        above = (*self.declared.split("."), "")
        return next((_VOCABULARIES[key, kind] for key in above if (key, kind) in _VOCABULARIES), ())

    def _check_member(self, name: str, kind: str) -> None:
        if (known := self.vocabulary(kind)) and name not in known:
            raise Fault(f"{self} is not a figure: {name!r} is not one of {', '.join(known)}.")
        if kind == "currency" and not is_currency_code(name):
            raise Fault(f"{self} is not a figure: {name!r} is not a currency's code, in capitals.")
        if kind == "place" and not (name.isdecimal() and name == str(int(name))):
            raise Fault(f"{self} is not a figure: {name!r} is not a place in a list, which counts from 0.")

    def __str__(self) -> str:
        return _written(self.keys)


def _written(keys: Sequence[Key]) -> str:
    return ".".join(map(str, keys))


def _fits(keys: Sequence[Key], names: Sequence[str]) -> bool:
    return len(keys) == len(names) and all("{" in name or key == name for key, name in zip(keys, names, strict=True))


def _alike(keys: Sequence[Key]) -> Iterator[str]:
    """Each figure's path, with the members that these keys give where it is as long as they are."""
    for path in FIGURES:
        names = path.split(".")
        if len(names) == len(keys) and names[0] == keys[0]:
            yield _written([key if "{" in name else name for key, name in zip(keys, names, strict=True)])
        else:
            yield path
