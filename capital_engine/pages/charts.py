"""Charts as shapes for inline SVG. Their colours are the style sheet's, by class."""

import datetime as dt
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from capital_engine.pages.blocks import Chart, Shape
from capital_engine.pages.words import Words

WIDTH, HEIGHT = 440, 230
_TOP, _BOTTOM, _RIGHT = 10, HEIGHT - 26, WIDTH - 8
_DIGIT_WIDTH, _BAR_PITCH, _LONGEST_NAME, _MOST_DOTS = 7.5, 42, 40, 12


@dataclass(frozen=True)
class Series:
    name: str
    values: Sequence[float | None]
    style: str
    mark: str = "line"  # or stems, or dots


@dataclass(frozen=True)
class Bar:
    name: str
    start: float
    end: float
    text: str
    style: str


@dataclass(frozen=True)
class _Scale:
    low: float
    high: float
    first: float
    last: float

    def __call__(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low) if self.high > self.low else 0.5
        return round(self.first + share * (self.last - self.first), 1)


def over_time(title: str, dates: Sequence[dt.date], series: Sequence[Series], say: Words) -> Chart:
    series = [each for each in series if any(value is not None for value in each.values)]
    values = [value for each in series for value in each.values if value is not None]
    stand_on_zero = any(each.mark == "stems" for each in series)
    ticks, decimals = _ticks([*values, 0.0] if stand_on_zero or not values else values)
    shapes, left, y = _upright_axis(ticks, decimals, say)
    x = _Scale(0, len(dates) - 1, left + 6, _RIGHT - 6)
    ends = {0: "start", len(dates) - 1: "end"} if len(dates) > 1 else {}
    for place, anchor in ({len(dates) // 2: "middle"} | ends).items():
        shapes.append(_text(str(dates[place]), x(place), HEIGHT - 6, anchor))
    for each in series:
        points = [(x(place), y(value)) for place, value in enumerate(each.values) if value is not None]
        shapes += _marks(each, points, y(0))
    return Chart(title, WIDTH, HEIGHT, shapes, [(each.style, each.name) for each in series])


def scatter(title: str, across: Sequence[float | None], series: Sequence[Series], say: Words) -> Chart:
    """Each series against `across`. Both axes have one range, so a point on the diagonal has two equal values."""
    series = [each for each in series if any(value is not None for value in each.values)]
    columns = (across, *(each.values for each in series))
    ticks, decimals = _ticks([value for column in columns for value in column if value is not None])
    shapes, left, y = _upright_axis(ticks, decimals, say)
    x = _Scale(ticks[0], ticks[-1], left, _RIGHT)
    for tick, anchor in {ticks[len(ticks) // 2]: "middle", ticks[0]: "start", ticks[-1]: "end"}.items():
        shapes.append(Shape("line", {"class": "grid", "x1": x(tick), "x2": x(tick), "y1": _TOP, "y2": _BOTTOM}))
        shapes.append(_text(say.labels.number(tick, decimals), x(tick), HEIGHT - 6, anchor))
    shapes.append(Shape("line", {"class": "diagonal", "x1": left, "x2": _RIGHT, "y1": _BOTTOM, "y2": _TOP}))
    for each in series:
        pairs = zip(across, each.values, strict=True)
        points = (f"M{x(one)} {y(other)}h0" for one, other in pairs if one is not None and other is not None)
        shapes.append(Shape("path", {"class": f"points {each.style}", "d": "".join(points)}))
    return Chart(title, WIDTH, HEIGHT, shapes, [(each.style, each.name) for each in series])


def bars(title: str, listed: Sequence[Bar], low: float | None = None) -> Chart:
    """One under another, each with its name and figure above it. The axis starts at `low`, if that is given."""
    ends = [end for bar in listed for end in (bar.start, bar.end)]
    x = _Scale(min(ends) if low is None else low, max(ends), 1, WIDTH - 2)
    shapes = []
    for place, bar in enumerate(listed):
        top, (left, right) = place * _BAR_PITCH, sorted((x(bar.start), x(bar.end)))
        name = bar.name if len(bar.name) <= _LONGEST_NAME else bar.name[: _LONGEST_NAME - 1] + "…"
        shapes += [_text(name, 0, top + 14, "start"), _text(bar.text, WIDTH, top + 14, "end")]
        box = {"y": top + 20, "height": 14}
        shapes.append(Shape("rect", box | {"class": "track", "x": 0, "width": WIDTH}))
        if bar.start != bar.end:
            shapes.append(Shape("rect", box | {"class": bar.style, "x": left, "width": round(max(right - left, 1), 1)}))
    return Chart(title, WIDTH, len(listed) * _BAR_PITCH, shapes)


def waterfall(title: str, first: Bar, steps: Iterable[tuple[str, float, str]], last: Bar) -> Chart:
    """Each step is a name, a change and its text. The axis is cut, so that a small change in a large total shows."""
    level, moves = first.end, []
    for name, change, text in steps:
        moves.append(Bar(name, level, level + change, text, "rise" if change > 0 else "fall"))
        level += change
    levels = [first.end, *(move.end for move in moves)]
    low = max(min(levels) - (max(levels) - min(levels)) / 2, min(0, *levels)) if max(levels) > min(levels) else 0.0
    start, end = (Bar(total.name, low, total.end, total.text, total.style) for total in (first, last))
    return bars(title, [start, *moves, end], low)


def _upright_axis(ticks: Sequence[float], decimals: int, say: Words) -> tuple[list[Shape], float, _Scale]:
    """Its lines and figures, where the plot starts to the right of those, and its scale."""
    names = [say.labels.number(tick, decimals) for tick in ticks]
    left, y = _DIGIT_WIDTH * max(map(len, names)) + 10, _Scale(ticks[0], ticks[-1], _BOTTOM, _TOP)
    shapes = []
    for tick, name in zip(ticks, names, strict=True):
        shapes.append(Shape("line", {"class": "grid", "x1": left, "x2": _RIGHT, "y1": y(tick), "y2": y(tick)}))
        shapes.append(_text(name, left - 6, y(tick) + 4, "end"))
    return shapes, left, y


def _marks(series: Series, points: Sequence[tuple[float, float]], zero: float) -> Iterator[Shape]:
    if series.mark == "stems":
        yield Shape("path", {"class": series.style, "d": "".join(f"M{x} {zero}V{y}" for x, y in points)})
    if series.mark == "line":
        yield Shape("polyline", {"class": series.style, "points": " ".join(f"{x},{y}" for x, y in points)})
    if series.mark == "dots" or len(points) <= _MOST_DOTS:
        yield from (Shape("circle", {"class": series.style, "cx": x, "cy": y, "r": 3}) for x, y in points)


def _text(text: str, x: float, y: float, anchor: str) -> Shape:
    return Shape("text", {"x": x, "y": y, "text-anchor": anchor}, text)


def _ticks(values: Sequence[float]) -> tuple[list[float], int]:
    """About five round numbers that span the values, and the decimals that they need."""
    low, high = min(values), max(values)
    if high - low <= 1e-9 * abs(high):
        margin = abs(high) / 100 or 1
        low, high = low - margin, high + margin
    power = math.floor(math.log10((high - low) / 5))
    step = next(size * 10.0**power for size in (1, 2, 5, 10) if size * 10.0**power >= (high - low) / 5)
    ticks = [step * count for count in range(math.floor(low / step), math.ceil(high / step) + 1)]
    return ticks, max(-math.floor(math.log10(step) + 1e-9), 0)
