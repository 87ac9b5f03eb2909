"""Native charts. Each series comes with its values, so that a viewer that does not calculate can draw it."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from capital_engine.reports.styles import Formats

CellRange = tuple[str, int, int, int, int]  # sheet, first row and column, last row and column
_MOST_AXIS_LABELS = 12
_UPRIGHT = ("column", "band")
_FIRST_SERIAL_DAY = dt.date(1899, 12, 30)


@dataclass(frozen=True)
class Plot:
    name: str
    cells: CellRange
    values: Sequence[float | None]
    colour: str
    shape: str = "column"  # or band (columns that touch), line, marks or dots


@dataclass(frozen=True)
class Chart:
    title: str
    category_cells: CellRange
    categories: Sequence[str] | Sequence[dt.date] | Sequence[float | None]
    plots: Sequence[Plot]  # any column or band first
    kind: str = "amount"  # of its figures
    starts_at_zero: bool = True
    scatter_axes: tuple[str, str] | None = None  # their names, across and up, if the categories are figures too


def draw(workbook: Any, chart: Chart, formats: Formats, width: int, height: int) -> Any:
    font = {"name": formats.properties()["font_name"], "size": 9, "color": formats.layouts["colours"]["text"]}
    drawn = (_scatter if chart.scatter_axes else _by_category)(workbook, chart, formats, font)
    drawn.set_title({"name": chart.title, "name_font": font | {"size": 11, "bold": True}})
    drawn.set_chartarea({"border": {"none": True}})
    drawn.set_size({"width": width, "height": height})
    return drawn


def as_title(text: str) -> str:
    """A user's name, made fit for a chart: XML takes no control character, and `A!B1` would be read as a cell."""
    return "".join(each if each.isprintable() else " " for each in text).replace("!", "!\N{ZERO WIDTH SPACE}")


def _scatter(workbook: Any, chart: Chart, formats: Formats, font: dict[str, Any]) -> Any:
    colours, drawn = formats.layouts["colours"], workbook.add_chart({"type": "scatter"})
    for plot in chart.plots:
        drawn.add_series(
            {"marker": {"type": "none"}}
            | _series(chart, chart.categories, plot)
            | _appearance(plot.shape, colours[plot.colour])
        )
    axis = {
        "name_font": font | {"bold": False},
        "num_font": font,
        "num_format": formats.number_formats[chart.kind],
        "label_position": "low",
        "line": {"color": colours["pale"]},
        "major_tick_mark": "none",
        "major_gridlines": {"visible": True, "line": {"color": colours["rule"]}},
    }
    for set_axis, name in zip((drawn.set_x_axis, drawn.set_y_axis), chart.scatter_axes or (), strict=True):
        set_axis(axis | {"name": name})
    drawn.set_legend({"position": "right", "font": font})
    return drawn


def _by_category(workbook: Any, chart: Chart, formats: Formats, font: dict[str, Any]) -> Any:
    colours, is_dated = formats.layouts["colours"], isinstance(chart.categories[0], dt.date)
    categories = [(each - _FIRST_SERIAL_DAY).days if isinstance(each, dt.date) else each for each in chart.categories]
    number_format, has_columns = formats.number_formats[chart.kind], chart.plots[0].shape in _UPRIGHT
    drawn = workbook.add_chart({"type": "column" if has_columns else "line"})
    is_mixed = has_columns and any(plot.shape not in _UPRIGHT for plot in chart.plots)
    lines = workbook.add_chart({"type": "line"}) if is_mixed else None
    is_labelled = has_columns and len(chart.plots) == 1 and not is_dated
    for plot in chart.plots:
        series = _series(chart, categories, plot)
        if is_labelled:
            series["data_labels"] = {"value": True, "num_format": number_format, "font": font}
        (lines if lines and plot.shape not in _UPRIGHT else drawn).add_series(
            series | _appearance(plot.shape, colours[plot.colour])
        )
    if lines:
        drawn.combine(lines)

    dates = {
        "num_format": formats.number_formats["date"],
        "num_font": font | {"rotation": -45},
        "text_axis": True,
        "interval_unit": len(categories) // _MOST_AXIS_LABELS + 1,
    }
    rule = {"color": colours["rule"]}
    drawn.set_x_axis(
        {"num_font": font, "label_position": "low", "line": rule, "major_tick_mark": "none"}
        | (dates if is_dated else {})
    )
    has_negatives = any((value or 0) < 0 for plot in chart.plots for value in plot.values)
    from_zero = {"min": 0} if chart.starts_at_zero and not has_negatives else {}
    gridlines = {"major_gridlines": {"visible": True, "line": rule}, "line": {"none": True}}
    drawn.set_y_axis({"num_font": font, "num_format": number_format} | gridlines | from_zero)
    drawn.set_legend({"position": "bottom", "font": font} if not is_labelled else {"none": True})
    return drawn


def _series(chart: Chart, categories: Sequence[object], plot: Plot) -> dict[str, Any]:
    return {
        "name": plot.name,
        "categories": list(chart.category_cells),
        "categories_data": list(categories),
        "values": list(plot.cells),
        "values_data": list(plot.values),
    }


def _appearance(shape: str, colour: str) -> dict[str, Any]:
    if shape in _UPRIGHT:
        return {"fill": {"color": colour}, "gap": 60 if shape == "column" else 0}
    if shape == "line":
        return {"line": {"color": colour, "width": 1.25}}
    size = 4 if shape == "dots" else 7
    return {
        "line": {"none": True},
        "marker": {"type": "circle", "size": size, "fill": {"color": colour}, "border": {"color": colour}},
    }
