"""How often a coupon is paid, as systems write it: payments a year, a word, or the length of a period."""

import re
from collections.abc import Collection
from dataclasses import replace

from capital_engine.domain.dates import MONTHS_A_YEAR
from capital_engine.domain.instruments import FREQUENCIES
from capital_engine.inputs.tables.cells import BadCell, Cell, heading_key, is_missing_text, key_of, text_of
from capital_engine.inputs.tables.fields import Field
from capital_engine.inputs.tables.numbers import looks_like_number
from capital_engine.inputs.tables.words import parse_text

# "Biannual" and "bimonthly" are left out, as each has two meanings.
_WORDS = {
    1: "annual(ly)?|ann|a|yearly|y|onceayear|tahunan",
    2: "semi(annual(ly)?|ann)?|sa?|half(yearly|year)|twiceayear|semester(an)?",
    4: "quarter(ly)?|qtr(ly)?|q|triwulan(an)?|kuartal(an)?",
    12: "monthly|mthly|m|bulanan",
    0: "zero(coupon)?|zc|z|none|atmaturity",
}
_COUNT = r"(\d{1,2})(?:[.,]0*)?"
_TIMES_A_YEAR = re.compile(
    rf"{_COUNT}(?: ?(?:x|times|kali))?(?: ?(?:(?:/|per |a )(?:year|yr|annum|tahun)|p\.?a\.?|setahun))?"
)
_MONTHS, _YEARS = r"m|mos?|mths?|month(?:s|ly|\(s\))?|bln|bulan(?:an)?", r"y|yrs?|year(?:s|\(s\))?|tahun"
_PERIOD = re.compile(rf"(?:every |setiap |p)?{_COUNT}[ -]?(?:({_MONTHS})|{_YEARS})")
_IN_MONTHS = re.compile(r"(?<![a-z])(months?|mths?|bulan)(?![a-z])|\(m\)", re.IGNORECASE)
_OF_INTEREST = "(coupon|cpn|interest|int|profit|fixed(leg|rate)?)(payment|pay|pmt)?"
# The best comes first.
_FREQUENCY_HEADINGS = (
    f"{_OF_INTEREST}(frequency|freq)(in)?(months)?|frequencyof(coupon|interest)(payments?)?|(coupons|payments)(per|a)year"
    "|frekuensi(pembayaran)?(kupon|bunga|imbalan)",
    "(payment|pay|pmt)?(frequency|freq)(in)?(months)?|frekuensi(pembayaran|bayar)|periodicity",
)
_PERIOD_HEADING = (
    f"({_OF_INTEREST}|payment)(period|interval|tenor|cycle)(in)?(months)?|periode(pembayaran)?(kupon|bunga)"
)


def parse_frequency(cell: Cell) -> str:
    """Payments a year. It is 0 for a zero-coupon bond."""
    text = parse_text(cell).casefold()
    found: float | None = next((count for count, words in _WORDS.items() if re.fullmatch(words, key_of(text))), None)
    if times := _TIMES_A_YEAR.fullmatch(text):
        found = int(times[1])
    elif (period := _PERIOD.fullmatch(text)) and int(period[1]):
        found = (MONTHS_A_YEAR if period[2] else 1) / int(period[1])
    if found is None or found not in (0, *FREQUENCIES):
        listed = ", ".join(map(str, FREQUENCIES))
        raise BadCell(f"is not one of {listed} (payments a year), or such a period as 3M or quarterly")
    return str(int(found))


def with_unit_of_heading(field: Field) -> Field:
    """Under `Frequency (months)`, a 3 is three months and not three payments a year."""
    if not _IN_MONTHS.search(field.heading):
        return field
    cells = [f"{text_of(c)} months" if looks_like_number(c) and key_of(c).strip("0") else c for c in field.column.cells]
    return replace(field, column=replace(field.column, cells=cells))


def frequency_column(unread: Collection[Field]) -> int | None:
    """The place of the one that gives the frequency, in a file that has none of the usual headings for it."""
    filled = [field for field in unread if not all(map(is_missing_text, field.column.cells))]
    for headings in _FREQUENCY_HEADINGS:
        if found := [field for field in filled if re.fullmatch(headings, heading_key(field.heading))]:
            return found[0].position
    periods = (field for field in filled if re.fullmatch(_PERIOD_HEADING, heading_key(field.heading)))
    return next((field.position for field in periods if _holds_periods(with_unit_of_heading(field))), None)


def _holds_periods(field: Field) -> bool:
    """Such a heading may also be over dates, or over numbers that could be days or months."""
    try:
        return all(is_missing_text(c) or (not looks_like_number(c) and parse_frequency(c)) for c in field.column.cells)
    except BadCell:
        return False
