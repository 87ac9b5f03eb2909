"""Every option's terms, price, volatility and Greeks."""

import numpy as np

from capital_engine.domain.columns import among
from capital_engine.domain.instruments import OPTIONS
from capital_engine.reports.builder import WorkbookBuilder
from capital_engine.reports.listings import ListedColumn


def add_sheet(builder: WorkbookBuilder) -> None:
    is_option = among(builder.inputs.instruments.type, (*OPTIONS, "bond_option"))
    if not is_option.any():
        return
    terms, values = builder.inputs.instruments.take(is_option), builder.result.positions.take(is_option)
    is_on_a_pair = terms.type == "fx_option"
    pair = terms.currency + "/" + terms.counter_currency
    columns = [
        ListedColumn("id", terms.id),
        ListedColumn("type", terms.type),
        ListedColumn(
            "underlying",
            np.where(is_on_a_pair, pair, np.where(terms.type == "bond_option", terms.issuer, terms.underlying)),
        ),
        ListedColumn("currency", np.where(is_on_a_pair, terms.counter_currency, terms.currency)),
        ListedColumn("call_put", terms.call_put),
        ListedColumn("exercise", terms.exercise),
        ListedColumn("quantity", values.quantity, "number" if (values.quantity % 1).any() else "count"),
        ListedColumn("strike", terms.strike, "exchange_rate"),
        ListedColumn(
            "strike_rate", np.where(terms.type == "bond_option", np.nan, terms.coupon_pct / 100), "fine_percent"
        ),
        ListedColumn("expiry", terms.expiry, "date"),
        ListedColumn("maturity", terms.maturity, "date"),
        ListedColumn("dividend", terms.dividend_pct / 100, "percent"),
        ListedColumn("price", values.clean_price, "precise"),
        ListedColumn("volatility", values.volatility_pct / 100, "percent"),
        ListedColumn("volatility_bp", values.volatility_bp, "number"),
        ListedColumn("volatility_series", terms.volatility_series),
        ListedColumn("delta", values.delta, "precise"),
        ListedColumn("gamma", values.gamma, "scientific"),
        ListedColumn("vega", values.vega, "precise"),
        ListedColumn("market_value", values.market_value, "amount"),
    ]
    builder.listing("options", columns)
