"""The columns of a positions file: what they are called, and the words they may hold."""

from collections.abc import Callable

from capital_engine.domain import book
from capital_engine.inputs.cells import Cell
from capital_engine.inputs.fields import Vocabulary
from capital_engine.inputs.ratings import parse_rating
from capital_engine.inputs.words import one_of, parse_currency, parse_id, parse_text
from capital_engine.pricing.instruments import TYPES

VOCABULARY: Vocabulary = {
    "id": ("ISIN", "CUSIP", "Seri"),
    "type": ("Jenis", "instrument type"),
    "currency": ("Mata Uang", "ccy", "Valuta"),
    "quantity": ("notional", "Nominal", "face value", "Nilai Nominal"),
    "coupon_pct": ("Kupon", "coupon", "coupon rate", "Tingkat Kupon"),
    "frequency": ("Frekuensi", "coupon frequency"),
    "maturity": ("Jatuh Tempo", "maturity date", "Tanggal Jatuh Tempo"),
    "price": ("Harga", "clean price"),
    "issuer": ("Penerbit",),
    "issuer_type": ("Jenis Penerbit",),
    "rating": ("Peringkat",),
    "issue_date": ("Tanggal Terbit",),
    "first_coupon": ("first coupon date",),
    "day_count": (),
    "end_of_month": (),
    "next_reset": ("next reset date",),
    "floating_rate_pct": ("floating rate",),
    "floating_frequency": (),
    "delivery": ("delivery date",),
    "counter_currency": (),
    "forward_rate": (),
    "book": ("desk",),
    "curve": ("Kurva",),
    "market": ("Pasar",),
    "sector": ("Sektor",),
    "seniority": (),
    "size": (),
    "economy": (),
}
ALWAYS_REQUIRED = ("id", "type", "currency", "quantity")

_UNSUPPORTED = (
    ". Options, commodities, inflation-linked bonds and securitisations are not supported: leave such rows out with "
    "exclude.type in a [formats.NAME] table, and enter their charge as an other_market_charge in the capital file"
)
_FREQUENCY_WORDS = {
    "annual": "1",
    "annually": "1",
    "semiannual": "2",
    "semiannually": "2",
    "quarterly": "4",
    "monthly": "12",
}
_frequency = one_of(map(str, book.FREQUENCIES), _FREQUENCY_WORDS | {"0": "0"}, " (payments a year)")


def _parse_frequency(cell: Cell) -> str:
    """`2.0` is 2, but the mark must not simply be dropped, or `1.2` would be 12."""
    text = parse_text(cell)
    whole, _, fraction = text.replace(",", ".").partition(".")
    return _frequency(whole if not fraction.strip("0") and not whole.startswith("-") else f"not {text}")


WORD_PARSERS: dict[str, Callable[[Cell], str]] = {
    "id": parse_id,
    "type": one_of(
        TYPES, {"obligasi": "bond", "SPN": "bill", "share": "equity", "saham": "equity", "kas": "cash"}, _UNSUPPORTED
    ),
    "currency": parse_currency,
    "counter_currency": parse_currency,
    "frequency": _parse_frequency,
    "floating_frequency": _parse_frequency,
    "issuer": parse_text,
    "issuer_type": one_of(book.ISSUER_TYPES, {"pemerintah": "government", "korporasi": "corporate"}),
    "rating": parse_rating,
    "day_count": one_of(
        book.DAY_COUNTS,
        {
            "ACT/ACT ICMA": "ACT/ACT",
            "Actual/Actual": "ACT/ACT",
            "Actual/360": "ACT/360",
            "Actual/365": "ACT/365",
            "ACT/365F": "ACT/365",
        },
    ),
    "end_of_month": one_of(
        ("true", "false"),
        dict.fromkeys(("yes", "y", "ya", "1"), "true") | dict.fromkeys(("no", "n", "tidak", "0"), "false"),
    ),
    "curve": parse_text,
    "market": lambda cell: parse_text(cell).upper(),
    "sector": one_of(
        (*book.DEBT_SECTORS, *book.SHARE_ONLY_SECTORS),
        {"energy": "materials", "utilities": "health", "transport": "consumer"},
    ),
    "seniority": one_of(book.SENIORITIES, {"subordinated": "junior"}),
    "size": one_of(book.SIZES),
    "economy": one_of(book.ECONOMIES),
}
PERCENT_COLUMNS = ("coupon_pct", "floating_rate_pct")
NUMBER_COLUMNS = (*PERCENT_COLUMNS, "price", "forward_rate")
FUTURE_DATE_COLUMNS = ("maturity", "next_reset", "delivery")
DATE_COLUMNS = (*FUTURE_DATE_COLUMNS, "issue_date", "first_coupon")
# Filled in for a type that has no use for it, one of these suggests that the type is wrong.
TELLING_COLUMNS = (*NUMBER_COLUMNS, *FUTURE_DATE_COLUMNS)
