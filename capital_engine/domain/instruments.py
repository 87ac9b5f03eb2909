"""The terms of instruments. Each column of a positions file is declared here, and nowhere else."""

from dataclasses import dataclass, field, fields

import numpy as np

from capital_engine.domain.column_spec import ColumnSpec, Form, column, first_schema_column
from capital_engine.domain.columns import ADDED_LATER, Columns, Dates, Flags, Floats, Ints, Texts, among, is_blank
from capital_engine.domain.digest import NOT_DIGESTED
from capital_engine.domain.errors import name_some

GOLD = "XAU"
ISSUER_TYPES = ("government", "qualifying", "corporate")
DAY_COUNTS = ("ACT/ACT", "30/360", "30E/360", "ACT/360", "ACT/365")
FREQUENCIES = (1, 2, 3, 4, 6, 12)
DEBT_SECTORS = (
    *("sovereign", "local_government", "financial", "materials", "consumer"),
    *("technology", "health", "covered", "other"),
)
SHARE_ONLY_SECTORS = ("telecoms", "industry", "property", "index")
COMMODITY_SECTORS = (  # in the order of FRTB's buckets
    *("solid_fuel", "liquid_fuel", "power", "freight", "base_metal", "gas"),
    *("precious_metal", "grain", "livestock", "softs", "other"),
)
SENIORITIES = ("covered", "senior", "junior")  # highest rank first
RATE_BOUNDS_PCT = (-20, 200)
REDEMPTION_BOUNDS = (10, 1000)  # per 100 of face
USUAL_RECOVERY_PCT = 40
# Calendar days for which a position that has ended may stay in a book, as systems keep it until it has settled.
DAYS_TO_SETTLE = 5

# Instrument types, in the groups that columns apply to.
BONDS = ("bond", "linker")
SECURITIES = (*BONDS, "bill", "frn")
ON_A_BOND = ("bond_future", "bond_option")  # these carry the terms and price of their bond
DEBT = (*SECURITIES, *ON_A_BOND)
CREDIT = (*DEBT, "cds")
SWAPS = ("swap", "ois")
WITH_COUPONS = (*BONDS, "frn", *SWAPS, "swap_leg", *ON_A_BOND)
FLOATING = ("frn", "swap")
SHARES = ("equity", "fund", "equity_future", "equity_option")
COMMODITIES = ("commodity", "commodity_future", "commodity_option")
SPOT = ("equity", "fund", "commodity")
PRICE_FUTURES = ("equity_future", "commodity_future")
FUTURES = ("bond_future", "rate_future", *PRICE_FUTURES)
PRICE_OPTIONS = ("equity_option", "commodity_option", "fx_option")
CAPS = ("cap", "floor")
RATE_OPTIONS = ("swaption", *CAPS)
OPTIONS = (*PRICE_OPTIONS, *RATE_OPTIONS)  # whose price is their premium, which a bond option's is not
WITH_UNDERLYING = (*PRICE_FUTURES, "equity_option", "commodity_option")
PRICED_PER_UNIT = (*SPOT, *PRICE_OPTIONS)  # any other price is per 100
DATED = (*CREDIT, *SWAPS, "swap_leg", "fra", "rate_future", "fx_forward", "repo", *PRICE_FUTURES, *RATE_OPTIONS)
TYPES = (*DATED, *SPOT, *PRICE_OPTIONS, "cash")

_TYPE_SYNONYMS = {
    "obligasi": "bond",
    "SPN": "bill",
    "share": "equity",
    "saham": "equity",
    "kas": "cash",
    "sukuk": "bond",
    "zero": "bill",
    "strip": "bill",
    **dict.fromkeys(("ndf", "fx_spot", "fx_swap"), "fx_forward"),
    **dict.fromkeys(("deposit", "loan", "reverse_repo"), "repo"),
    "credit default swap": "cds",
    "overnight index swap": "ois",
}
_DAY_COUNT_SYNONYMS = {
    "ACT/ACT ICMA": "ACT/ACT",
    "Actual/Actual": "ACT/ACT",
    "Actual/360": "ACT/360",
    "Actual/365": "ACT/365",
    "ACT/365F": "ACT/365",
    # ACT/ACT ISDA, 30E/360 ISDA and NL/365 are other conventions, so they are not here.
    **dict.fromkeys(("ACT/ACT ISMA", "Actual/Actual ICMA", "Actual/Actual ISMA", "ACT/ACT Bond"), "ACT/ACT"),
    **dict.fromkeys(("ICMA ACT/ACT", "ISMA ACT/ACT", "Actual/Actual Bond", "Aktual/Aktual"), "ACT/ACT"),
    **dict.fromkeys(("30/360 US", "US 30/360", "30U/360", "30/360 SIA", "30/360 NASD", "US (NASD) 30/360"), "30/360"),
    **dict.fromkeys(("30/360 Bond Basis", "Bond Basis", "30/360 ISDA", "ISDA 30/360", "360/360"), "30/360"),
    **dict.fromkeys(("30/360 ICMA", "30/360 ISMA", "ISMA 30/360", "ICMA 30/360", "30E/360 ICMA"), "30E/360"),
    **dict.fromkeys(("30/360 European", "European 30/360", "Eurobond Basis", "30E/360 Eurobond Basis"), "30E/360"),
    **dict.fromkeys(("A/360", "Aktual/360"), "ACT/360"),
    **dict.fromkeys(("ACT/365 Fixed", "Actual/365 Fixed", "Actual/365F", "A/365F", "Aktual/365"), "ACT/365"),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Instruments(Columns):
    """One row an id, in id order. docs/inputs.md gives each column's meaning."""

    id: Texts = first_schema_column(Form.ID, "ISIN", "CUSIP", "Seri")
    file_row: Ints = field(metadata=NOT_DIGESTED)
    type: Texts = first_schema_column(Form.CHOICE, "Jenis", "instrument type", choices=TYPES, synonyms=_TYPE_SYNONYMS)
    currency: Texts = first_schema_column(Form.CURRENCY, "Mata Uang", "ccy", "Valuta")
    coupon_pct: Floats = first_schema_column(
        Form.PERCENT,
        *("Kupon", "coupon", "coupon rate", "Tingkat Kupon"),
        required_for=(*BONDS, *SWAPS, "fra", *ON_A_BOND, "repo", "cds", *RATE_OPTIONS),
        optional_for=("bill", "frn", "swap_leg", "rate_future"),
        within=RATE_BOUNDS_PCT,
    )
    frequency: Ints = first_schema_column(
        Form.FREQUENCY, "Frekuensi", "coupon frequency", optional_for=(*WITH_COUPONS, *RATE_OPTIONS)
    )
    maturity: Dates = first_schema_column(
        Form.FUTURE_DATE, "Jatuh Tempo", "maturity date", "Tanggal Jatuh Tempo", required_for=DATED
    )
    price: Floats = first_schema_column(
        Form.PRICE, "Harga", "clean price", optional_for=(*CREDIT, "rate_future", *SPOT, *OPTIONS)
    )
    issuer: Texts = first_schema_column(Form.TEXT, "Penerbit", required_for=CREDIT, optional_for=SHARES)
    issuer_type: Texts = first_schema_column(
        Form.CHOICE,
        "Jenis Penerbit",
        required_for=CREDIT,
        choices=ISSUER_TYPES,
        synonyms={"pemerintah": "government", "korporasi": "corporate"},
    )
    rating: Texts = first_schema_column(Form.RATING, "Peringkat", optional_for=(*CREDIT, *SHARES))
    issue_date: Dates = first_schema_column(
        Form.DATE, "Tanggal Terbit", required_for=("repo", *CAPS), optional_for=WITH_COUPONS
    )
    first_coupon: Dates = first_schema_column(Form.DATE, "first coupon date", optional_for=WITH_COUPONS)
    day_count: Texts = first_schema_column(
        Form.CHOICE,
        optional_for=(*WITH_COUPONS, "fra", "repo", *RATE_OPTIONS),
        choices=DAY_COUNTS,
        synonyms=_DAY_COUNT_SYNONYMS,
    )
    end_of_month: Flags = first_schema_column(Form.YES_OR_NO, optional_for=(*WITH_COUPONS, *RATE_OPTIONS))
    next_reset: Dates = first_schema_column(
        Form.FUTURE_DATE, "next reset date", required_for=FLOATING, optional_for=("bond", "swap_leg")
    )
    floating_rate_pct: Floats = first_schema_column(
        Form.PERCENT,
        "floating rate",
        required_for=(*FLOATING, "ois"),
        optional_for=("swap_leg", *CAPS),
        within=RATE_BOUNDS_PCT,
    )
    floating_frequency: Ints = first_schema_column(Form.FREQUENCY, optional_for=(*SWAPS, "swap_leg"))
    delivery: Dates = first_schema_column(
        Form.FUTURE_DATE, "delivery date", required_for=("fra", "rate_future", "bond_future")
    )
    counter_currency: Texts = first_schema_column(Form.CURRENCY, required_for=("fx_forward", "fx_option"))
    forward_rate: Floats = first_schema_column(Form.NUMBER, required_for=("fx_forward",))
    curve: Texts = first_schema_column(Form.TEXT, "Kurva", optional_for=(*DATED, *PRICE_OPTIONS))
    market: Texts = first_schema_column(Form.CODE, "Pasar", optional_for=SHARES)
    sector: Texts = first_schema_column(
        Form.CHOICE,
        "Sektor",
        optional_for=(*CREDIT, *SHARES, *COMMODITIES),
        choices=tuple(dict.fromkeys((*DEBT_SECTORS, *SHARE_ONLY_SECTORS, *COMMODITY_SECTORS))),
        synonyms={"energy": "materials", "utilities": "health", "transport": "consumer"},
    )
    seniority: Texts = first_schema_column(
        Form.CHOICE, optional_for=CREDIT, choices=SENIORITIES, synonyms={"subordinated": "junior"}
    )
    size: Texts = first_schema_column(Form.CHOICE, optional_for=SHARES, choices=("large", "small"))
    economy: Texts = first_schema_column(Form.CHOICE, optional_for=SHARES, choices=("advanced", "emerging"))
    last_coupon: Dates = column(Form.DATE, "last regular coupon date", "penultimate coupon date", optional_for=BONDS)
    factor: Floats = column(Form.NUMBER, "pool factor", optional_for=(*BONDS, "frn"), within=(0, 1))
    call_date: Dates = column(Form.FUTURE_DATE, "next call date", optional_for=BONDS)
    call_price: Floats = column(Form.PRICE, "next call price", optional_for=BONDS, within=REDEMPTION_BOUNDS)
    index_ratio: Floats = column(Form.NUMBER, optional_for=("linker",), within=(0.5, 10_000))
    # The file's own figures, where a format names them under `check`, and how far ours may be from them.
    stated_yield_pct: Floats = field(metadata=ADDED_LATER)
    yield_pct_tolerance: Floats = field(metadata=ADDED_LATER)
    stated_modified_duration: Floats = field(metadata=ADDED_LATER)
    modified_duration_tolerance: Floats = field(metadata=ADDED_LATER)
    stated_market_value: Floats = field(metadata=ADDED_LATER)
    market_value_tolerance: Floats = field(metadata=ADDED_LATER)  # in percent of it
    underlying: Texts = column(Form.ID, required_for=WITH_UNDERLYING)
    call_put: Texts = column(
        Form.CHOICE,
        "put call",
        required_for=(*PRICE_OPTIONS, "swaption", "bond_option"),
        choices=("call", "put", "payer", "receiver"),
        synonyms={"C": "call", "P": "put"},
    )
    strike: Floats = column(Form.NUMBER, "strike price", required_for=(*PRICE_OPTIONS, "bond_option"))
    expiry: Dates = column(Form.FUTURE_DATE, "expiry date", required_for=(*PRICE_OPTIONS, "swaption", "bond_option"))
    volatility_pct: Floats = column(
        Form.PRICE, required_for=("bond_option",), optional_for=PRICE_OPTIONS, within=(0, 1000)
    )
    volatility_bp: Floats = column(Form.NUMBER, optional_for=RATE_OPTIONS, within=(0, 5000))
    dividend_pct: Floats = column(Form.PERCENT, optional_for=("equity_option", "commodity_option"), within=(-100, 100))
    volatility_series: Texts = column(Form.ID, optional_for=(*OPTIONS, "bond_option"))
    spread_series: Texts = column(Form.ID, optional_for=CREDIT)
    redemption_price: Floats = column(Form.PRICE, "Harga Pelunasan", optional_for=DEBT, within=REDEMPTION_BOUNDS)
    spread_bp: Floats = column(Form.NUMBER, optional_for=("cds",))
    recovery_pct: Floats = column(Form.PERCENT, optional_for=("cds",), within=(0, 100))
    reference: Texts = column(Form.ID, optional_for=("cds",))
    exercise: Texts = column(
        Form.CHOICE,
        "exercise style",
        optional_for=(*OPTIONS, "bond_option"),
        choices=("european", "american"),
        synonyms={"E": "european", "A": "american"},
    )
    margin_bp: Floats = column(Form.NUMBER, optional_for=(*SWAPS, "swap_leg"), within=(-5000, 5000))
    pd_pct: Floats = column(Form.PERCENT, optional_for=(*CREDIT, *SHARES), within=(0, 100))
    lgd_pct: Floats = column(Form.PERCENT, optional_for=CREDIT, within=(0, 100))
    # New columns go last, each as `name: Texts = column(Form.TEXT)`, and need a migration.

    @property
    def is_defaulted(self) -> Flags:
        """Debt that is rated D and has a price."""
        return among(self.rating, ["D"]) & among(self.type, SECURITIES) & ~np.isnan(self.price)

    def has_ended(self, today: np.datetime64) -> Flags:
        """Repaid or delivered by the end of the day, or expired before it. Debt in default does not end."""
        return is_over(self.maturity, self.delivery, self.expiry, today) & ~self.is_defaulted

    def resets_on(self, today: np.datetime64) -> Flags:
        """Whether a period of floating interest begins that day, and the row's `next_reset` has not moved on."""
        return (self.next_reset == today) & (self.maturity > today) & ~(self.issue_date > today) & ~self.is_defaulted

    @property
    def redemption(self) -> Floats:
        """What is paid at maturity for each unit of face."""
        return np.nan_to_num(self.redemption_price, nan=100) / 100

    @property
    def recovery(self) -> Floats:
        """The share of its notional that a credit default swap's quote takes to be recovered in a default."""
        return np.nan_to_num(self.recovery_pct, nan=USUAL_RECOVERY_PCT) / 100

    @property
    def ends_floating(self) -> Flags:
        """A floating-rate note, or a bond that will become one. Either is taken to be worth par at its next reset."""
        return (self.type == "frn") | ((self.type == "bond") & (self.next_reset < self.maturity))

    @property
    def sector_or_sovereign(self) -> Texts:
        """A government issuer with no sector is sovereign."""
        return np.where((self.sector == "") & (self.issuer_type == "government"), "sovereign", self.sector)

    @property
    def priced_as(self) -> Texts:
        """The name of the loaded prices that a share or a commodity, or a derivative of one, moves with."""
        return self.id if is_blank(self.underlying) else np.where(self.underlying == "", self.id, self.underlying)

    def named(self, rows: Ints | Flags) -> str:
        """`FR0014 (row 3), FR0016 (row 4)`, for messages."""
        places = np.flatnonzero(rows) if rows.dtype == np.bool_ else np.unique(rows)
        return name_some(places.tolist(), name_of=lambda place: f"{self.id[place]} (row {self.file_row[place]})")


def is_over(maturity: Dates, delivery: Dates, expiry: Dates, today: np.datetime64) -> Flags:
    """An option can still be exercised on its last day, so it alone outlasts that day's close."""
    return (np.fmin(maturity, delivery) <= today) | (expiry < today)


COLUMN_SPECS: dict[str, ColumnSpec] = {
    each.name: each.metadata["spec"] for each in fields(Instruments) if "spec" in each.metadata
}
