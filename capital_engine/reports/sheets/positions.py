"""Every instrument, with what it adds to each approach, its file row, and its terms and price."""

import numpy as np

from capital_engine.domain.columns import Texts, is_blank, repeated, sum_by
from capital_engine.domain.ratings import UNRATED
from capital_engine.reports.builder import WorkbookBuilder
from capital_engine.reports.listings import ListedColumn
from capital_engine.standardised.slotting import LadderLegs


def add_sheets(builder: WorkbookBuilder) -> None:
    _risk_and_capital(builder)
    _terms_and_prices(builder)


def _risk_and_capital(builder: WorkbookBuilder) -> None:
    result, terms = builder.result, builder.inputs.instruments
    values, count = result.positions, len(terms)
    columns = [
        ListedColumn("id", terms.id),
        desk_column(builder),
        ListedColumn("currency", terms.currency),
        ListedColumn("quantity", values.quantity, "number" if (values.quantity % 1).any() else "count"),
        ListedColumn("market_value", values.market_value, "amount", totalled=True),
        ListedColumn("rates_up", 0.0 - values.pv01, "fine_amount", totalled=True),
        ListedColumn(
            "specific", sum_by(result.specific.instrument, result.specific.charge, count), "amount", totalled=True
        ),
    ]
    if result.standardised:
        legs = result.standardised.legs
        columns += [
            ListedColumn("weighted", sum_by(legs.instrument, legs.weighted, count), "amount", totalled=True),
            ListedColumn("bands", _bands(legs, count), centred=True),
        ]
    if result.internal_model:
        component_var = result.internal_model.var.positions.component_var
        columns.append(ListedColumn("component_var", component_var, "amount", totalled=True))
    if allocation := result.allocation:
        for approach in allocation.by_approach:
            heading = builder.labels("allocation.allocated", approach=builder.labels(f"approaches.{approach}"))
            shares = allocation.of_positions(approach, builder.result.netted_quantity)
            columns.append(ListedColumn(approach, shares, "amount", totalled=True, heading=heading))
    builder.listing("positions", columns)


def _terms_and_prices(builder: WorkbookBuilder) -> None:
    terms, values = builder.inputs.instruments, builder.result.positions
    columns = [
        ListedColumn("id", terms.id),
        ListedColumn("type", terms.type),
        ListedColumn("issuer", terms.issuer),
        ListedColumn("rating", np.where((terms.issuer == "") & (terms.rating == UNRATED), "", terms.rating)),
        ListedColumn("maturity", terms.maturity, "date"),
        ListedColumn("coupon", terms.coupon_pct / 100, "fine_percent"),
        *([] if is_blank(values.current_face) else [ListedColumn("current_face", values.current_face, "count")]),
        ListedColumn("clean_price", values.clean_price, "precise"),
        ListedColumn("accrued", values.accrued, "precise"),
        ListedColumn("yield", values.yield_pct / 100, "fine_percent"),
        *([] if is_blank(values.priced_to) else [ListedColumn("priced_to", values.priced_to, "date")]),
        ListedColumn("duration", values.modified_duration, "number"),
        ListedColumn("file_row", terms.file_row, "id"),
    ]
    builder.listing("position_terms", columns)


def desk_column(builder: WorkbookBuilder) -> ListedColumn:
    """The desks that have a row of each instrument. It is empty in a book without desks."""
    desks, rows = repeated("", len(builder.inputs.instruments)), builder.inputs.position_rows
    if rows is not None:
        for instrument, desk in sorted(set(zip(rows.instrument.tolist(), rows.desk.tolist(), strict=True))):
            desks[instrument] += (", " if desks[instrument] else "") + builder.desk_name(desk)
    return ListedColumn("desk", desks)


def _bands(legs: LadderLegs, count: int) -> Texts:
    bands = repeated("", count)
    for instrument, band in sorted(set(zip(legs.instrument.tolist(), legs.band.tolist(), strict=True))):
        bands[instrument] += f", {band}" if bands[instrument] else str(band)
    return bands
