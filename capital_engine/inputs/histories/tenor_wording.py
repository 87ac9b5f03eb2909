"""Tenors in words: `3 Mo`, `5 Tahun`, `10-year maturity`, and a bare number under a label such as `years:`."""

import re
import unicodedata

from capital_engine.domain.currencies import is_currency_code
from capital_engine.domain.dates import MONTHS_A_YEAR
from capital_engine.inputs.histories.series_codes import Length

_UNITS = {
    "Y": "years?|yrs?|y|tahun|thn|th|年|ans?|años?|jahren?|jahr|j",
    "M": "months?|mos?|mths?|m|bulan|bln|mois|mes|meses|monate?|[かヶカヵ]月",
    "W": "weeks?|wks?|w|minggu",
    "D": "days?|d|hari",
}
_ANY_UNIT = "|".join(f"(?P<{unit}>{words})" for unit, words in _UNITS.items())
_LENGTH = re.compile(rf"(?<![a-z\d.,])(?P<count>\d{{1,3}}(?:[.,]\d{{1,2}})?)[ _-]?(?:{_ANY_UNIT})(?![a-z\d])")
_WORD = re.compile(r"[^\W_]+")
_BRACKETED_CODE = re.compile(r"\(\w+(?:\.\w+){2,}\)")
_SPELT_OUT = re.compile("year|month|week|day|tahun|bulan|minggu|hari|年|月|an|año|jahr|mois|mes|monat")
# Beside a short form such as `2D`, only these show that the heading is prose and not a code.
_CURVE_WORDS = re.compile(
    "yields?|yld|rates?|zero|coupon|spot|par|swaps?|ois|irs|bonds?|bills?|notes?|gilts?|bunds?|treasury|treasuries"
    "|government|govt?|benchmark|constant|maturity|tenor|term|curve|mid|close|pct|percent|in|p|a|t|us|uk|ust|cmt|jgb"
    "|sbn|sun|imbal|hasil|sofr|libor|euribor|jibor|sonia"
)
_NOT_A_YIELD = re.compile(
    r"\b(?:forwards?|fwd|spreads?|changes?|chg|volumes?|volatility|vol|prices?|factors?|breakeven|premium|duration"
    r"|bps?|basis points?|over|under|above|below|than|up to|ago|moving|returns?)\b|[<>≤≥+]"
)
_UNIT_LABEL = re.compile(
    r"(?:(?:residual|remaining|time|term|to|maturity|maturities|tenors?|jangka|waktu|in|dalam) )*"
    r"(?:(?P<Y>years|yrs|tahun)|(?P<M>months|mths|bulan))(?: to maturity)?"
)
_BARE_NUMBER = re.compile(r"\d{1,3}(?:[.,](?P<decimals>\d+))?")
_FLOAT_NOISE_MONTHS = 1e-3


def length_in_words(heading: str) -> Length | None:
    """The length that a heading wholly is, or that it names alone among words."""
    text = _BRACKETED_CODE.sub("", _folded(heading)).strip()
    if text in ("o/n", "overnight"):
        return Length(1, "D")
    matches = list(_LENGTH.finditer(text))
    lengths = {Length(float(match["count"].replace(",", ".")), str(match.lastgroup)) for match in matches}
    if len(lengths) != 1 or is_another_measure(text):
        return None
    words = _WORD.findall(_LENGTH.sub(" ", text))
    if words and not _is_prose(words, matches[0]):
        return None
    return lengths.pop()


def is_another_measure(heading: str) -> bool:
    """Whether the words say that it is no yield at one tenor: a spread, a forward rate, `over 10 years`."""
    return bool(_NOT_A_YIELD.search(_folded(heading).replace("_", " ")))


def unit_labelled(label: str) -> str | None:
    """`Y` or `M`, for a label such as `years:` or `Maturity (months)`."""
    match = _UNIT_LABEL.fullmatch(" ".join(_WORD.findall(_folded(label))))
    return match.lastgroup if match else None


def length_of_number(text: str, unit: str) -> Length | None:
    """A sheet writes one month as 0.08 or 0.0833333 years."""
    match = _BARE_NUMBER.fullmatch(text.strip())
    if match is None:
        return None
    count, decimals = float(match[0].replace(",", ".")), len(match["decimals"] or "")
    months_a_unit = MONTHS_A_YEAR if unit == "Y" else 1
    months = round(count * months_a_unit)
    is_rounded = months > 0 and decimals > 1 and round(months / months_a_unit, decimals) == count
    if is_rounded or abs(count * months_a_unit - months) < _FLOAT_NOISE_MONTHS:
        return Length(months, "M")
    return Length(count, unit)


def _is_prose(words: list[str], length: re.Match[str]) -> bool:
    if re.match(r"0\d\d", length["count"]) or not all(map(str.isalpha, words)):
        return False
    if _SPELT_OUT.search(length[0]):
        return True
    return all(_CURVE_WORDS.fullmatch(word) or is_currency_code(word.upper()) for word in words)


def _folded(text: str) -> str:
    return re.sub("[‐‑–]", "-", unicodedata.normalize("NFKC", text).casefold())
