"""Spreadsheet formulas that carry their own values, so that each is written once and stored with its result."""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from capital_engine.domain.errors import Refusal

_SUM, _PRODUCT, _ATOM = 1, 2, 3
_MOST_CHARACTERS, _MOST_ARGUMENTS = 8192, 255  # Excel's limits


@dataclass(frozen=True)
class Formula:
    text: str
    value: float
    size: float = 0.0  # of the largest amount that went into it, which bounds its rounding error
    binding: int = _ATOM

    def __add__(self, other: "Formula") -> "Formula":
        return self._joined("+", operator.add, other, _SUM)

    def __sub__(self, other: "Formula") -> "Formula":
        return self._joined("-", operator.sub, other, _SUM)

    def __mul__(self, other: "Formula") -> "Formula":
        return self._joined("*", operator.mul, other, _PRODUCT)

    def __truediv__(self, other: "Formula") -> "Formula":
        return replace(self._joined("/", operator.truediv, other, _PRODUCT), size=0.0)

    def __neg__(self) -> "Formula":
        return Formula(f"-{self._within(_PRODUCT)}", 0.0 - self.value, self.size, _SUM)

    def giving(self, stored: float) -> "Formula":
        """The same formula, showing the run's own figure. A workbook that would disagree with its run is refused."""
        if not math.isclose(self.value, stored, rel_tol=1e-9, abs_tol=1e-12 * (1 + self.size)):
            message = (
                f"The run's figures do not add up: {self.text} gives {self.value}, not {stored}. Use `audit verify`."
            )
            raise Refusal("damaged_data", message)
        return replace(self, value=stored)

    def _joined(self, sign: str, apply: Callable[[float, float], float], other: "Formula", binding: int) -> "Formula":
        text = f"{self._within(binding)}{sign}{other._within(binding + 1)}"
        return Formula(text, apply(self.value, other.value), _size_of([self, other]), binding)

    def _within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


@dataclass(frozen=True)
class WordFormula:
    """A formula whose result is a word."""

    text: str
    value: str


ZERO = Formula("0", 0.0)


def smaller(*these: Formula) -> Formula:
    return _call("MIN", min(each.value for each in these), *these)


def larger(*these: Formula) -> Formula:
    return _call("MAX", max(each.value for each in these), *these)


def absolute(one: Formula) -> Formula:
    return _call("ABS", abs(one.value), one)


def root(one: Formula) -> Formula:
    return _call("SQRT", math.sqrt(one.value), one)


def sign(one: Formula) -> Formula:
    return _call("SIGN", (one.value > 0) - (one.value < 0), one)


def matched(one: Formula, other: Formula) -> Formula:
    """The smaller in size, if they have opposite signs."""
    least = smaller(absolute(one), absolute(other))
    return Formula(
        f"IF({(one * other).text}<0,{least.text},0)", least.value if one.value * other.value < 0 else 0.0, least.size
    )


def if_offset_by(one: Formula, cells: Sequence[Formula]) -> Formula:
    """`one` if any of a column's `cells` has the opposite sign, and otherwise nil."""
    least = smaller(one * highest(cells), one * lowest(cells))
    return Formula(f"IF({least.text}<0,{one.text},0)", one.value if least.value < 0 else 0.0, _size_of([one]))


def as_much_as_offset_by(one: Formula, cells: Sequence[Formula]) -> Formula:
    """As much of `one` as those of a column's `cells` that have the opposite sign add up to."""
    return larger(-total_long(cells), smaller(one, total_short(cells)))


def added(these: Iterable[Formula]) -> Formula:
    """A few, wherever they lie. Cells that grow in number with the book go in one stretch, for `total`."""
    first, *others = [each for each in these if each is not ZERO] or [ZERO]
    return sum(others, first)


def at_largest(choices: Sequence[tuple[Formula, Formula]]) -> Formula:
    """The second of the pair whose first is largest. On a tie, the earlier pair's."""
    (key, chosen), *others = choices
    if not others:
        return chosen
    rival = larger(*(key for key, _ in others)) if len(others) > 1 else others[0][0]
    otherwise = at_largest(others)
    value = chosen.value if key.value >= rival.value else otherwise.value
    return Formula(f"IF({key.text}>={rival.text},{chosen.text},{otherwise.text})", value, _size_of([chosen, otherwise]))


def total(cells: Sequence[Formula]) -> Formula:
    """Here and below, `cells` are the only figures in one stretch of a column."""
    return _over("SUM", sum, cells) if cells else ZERO


def average(cells: Sequence[Formula]) -> Formula:
    return _over("AVERAGE", fmean, cells)


def highest(cells: Sequence[Formula]) -> Formula:
    return _over("MAX", max, cells)


def lowest(cells: Sequence[Formula]) -> Formula:
    return _over("MIN", min, cells)


def total_long(cells: Sequence[Formula]) -> Formula:
    return _over("SUMIF", lambda values: sum(max(value, 0.0) for value in values), cells, ',">0"') if cells else ZERO


def total_short(cells: Sequence[Formula]) -> Formula:
    """As a positive amount."""
    return -_over("SUMIF", lambda values: sum(min(value, 0.0) for value in values), cells, ',"<0"') if cells else ZERO


def traffic_light(
    figure: Formula, limit: Formula, amber_from: Formula, words: Sequence[str], stored: str
) -> WordFormula:
    """`words` are for green, amber and red, and `stored` is the one that the run found."""
    green, amber, red = words
    within = f'IF({(figure / limit).text}>={amber_from.text},"{amber}","{green}")'
    return WordFormula(f'IF({figure.text}>{limit.text},"{red}",{within})', stored)


def range_of(cells: Sequence[Formula]) -> str:
    return f"{cells[0].text}:{cells[-1].text.rpartition('!')[2]}"


def within_excels_limits(text: str, arguments: int = 0) -> str:
    """Excel would call the workbook damaged, and drop the formula."""
    if len(text) > _MOST_CHARACTERS or arguments > _MOST_ARGUMENTS:
        limits = f"{_MOST_CHARACTERS:,} characters or {_MOST_ARGUMENTS} arguments"
        raise Refusal("formula_too_long", f"The formula {text[:60]}… passes Excel's {limits}. Please report this.")
    return text


def _over(name: str, apply: Callable[[list[float]], float], cells: Sequence[Formula], condition: str = "") -> Formula:
    return Formula(f"{name}({range_of(cells)}{condition})", apply([cell.value for cell in cells]), _size_of(cells))


def _call(name: str, value: float, *arguments: Formula) -> Formula:
    text = f"{name}({','.join(each.text for each in arguments)})"
    return Formula(within_excels_limits(text, len(arguments)), value, _size_of(arguments))


def _size_of(parts: Sequence[Formula]) -> float:
    return max(max(part.size, abs(part.value)) for part in parts)
