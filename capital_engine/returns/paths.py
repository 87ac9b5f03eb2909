"""A path in a return, matched with the figure of the catalogue that it names."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations

from capital_engine.catalogue.figures import FIGURES, Figure
from capital_engine.domain.currencies import is_currency_code
from capital_engine.domain.sensitivities import MEASURES, RISK_CLASSES
from capital_engine.domain.settings import APPROACHES
from capital_engine.frtb.correlations import SCENARIOS
from capital_engine.frtb_ima.horizons import CLASSES
from capital_engine.reports.fields import PATHS_OF_FIELDS
from capital_engine.reports.units import SCALES
from capital_engine.returns.faults import Fault, nearest
from capital_engine.standardised.commodities import GROUPS
from capital_engine.standardised.ladder_method import ZONES

# Members that are the engine's own words, by a key above them. Any other is misspelt, and must not pass for nil.
_VOCABULARIES: dict[tuple[str, str], Collection[str]] = {
    ("", "approach"): APPROACHES,
    ("adequacy", "tier"): ("cet1", "tier1", "total"),
    ("frtb", "measure"): MEASURES,
    ("frtb", "risk_class"): RISK_CLASSES,
    ("frtb", "scenario"): SCENARIOS,
    ("frtb_ima", "risk_class"): CLASSES,
    ("commodity", "group"): GROUPS,
    ("commodity", "method"): ("simplified", "ladder"),
    ("rates", "method"): ("maturity", "duration"),
    ("rates", "zone"): tuple(map(str, ZONES)),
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
            written = _written(keys)
            raise Fault(f"{written} is not a figure.{path_of_field(written) or nearest(written, _alike(keys))}")
        path = cls(tuple(keys), min(fitting, key=lambda path: path.count("{")))
        for kind, name in path.members:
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

    @property
    def members(self) -> Iterator[tuple[str, str]]:
        """The kind and name of each that is written out."""
        for key, kind in zip(self.keys, self.kinds, strict=True):
            names = (key,) if isinstance(key, str) else key.names if isinstance(key, Several) else ()
            yield from ((kind, name) for name in names if kind)

    def vocabulary(self, kind: str) -> Collection[str]:
        """All that such a member can be, or nothing if the book decides."""
        above = (*self.declared.split("."), "")
        return next((_VOCABULARIES[key, kind] for key in above if (key, kind) in _VOCABULARIES), ())

    def _check_member(self, name: str, kind: str) -> None:
        if (known := self.vocabulary(kind)) and name not in known:
            raise Fault(f"{self} is not a figure: {name!r} is not one of {', '.join(known)}.")
        if kind == "currency" and not is_currency_code(name):
            raise Fault(f"{self} is not a figure: {name!r} is not a currency's code.{_currency_meant(name)}")
        if kind == "place" and not (name.isdecimal() and name == str(int(name))):
            raise Fault(f"{self} is not a figure: {name!r} is not a place in a list, which counts from 0.")

    def __str__(self) -> str:
        return _written(self.keys)


def path_of_field(name: str) -> str:
    """A sentence that gives the path for a field of `--template`, if the name is one."""
    paths = {"status": "marks"} | {
        field.format(approach=approach): path.format(approach=approach)
        for field, path in PATHS_OF_FIELDS.items()
        for approach in APPROACHES
    }
    unscaled, _, scale = name.lower().rpartition("_")
    if not (path := paths.get(unscaled if scale in SCALES else name.lower())):
        return ""
    also = f', with units = "{scale}"' if scale in SCALES else ", which is in percent" if path.endswith("_pct") else ""
    return f" {name} is a field of --template. Here, write {path}{also}."


def _currency_meant(name: str) -> str:
    """The same letters, in capitals or in another order."""
    codes = map("".join, permutations(name.upper())) if len(name) == len("USD") else ()
    return next((f" Is it {code}?" for code in codes if is_currency_code(code)), "")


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
