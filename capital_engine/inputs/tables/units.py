"""What titles, headings and a row of units say that the figures are in."""

import re
import unicodedata

from capital_engine.domain.currencies import is_currency_code

_MULTIPLE = (
    r"thousands?|millions?|billions?|trillions?|crores?|lakhs?|lacs|ribu(?:an)?|juta(?:an)?|mil[iy]ar(?:an|d)?"
    r"|tril[iy]un(?:an)?|milliards?|million(?:en|es)|millones|milliers|tausend|mn|mio|mln|mrd|bn|bln|tn|trn|jt|tsd"
)
_SCALE_WORDS = re.compile(
    rf"\b(?:{_MULTIPLE})\b|['’]000s?\b|\b000['’]?s\b|\((?:000|k|mm?)\)|\bin 000\b|\bx ?1[,.]?000\b"
    r"|\b(?:Rp|Rs|IDR|INR|USD|EUR|GBP|JPY)\.? ?(?:m|mm|k|000|mn|bn|cr|rb)\b|\b(?:Rp|IDR)\.? ?[tb]\b(?!-)"
    r"|[$€£¥₹] ?(?:m|mm|k|b|bn|mn|tn|cr|000)\b|\b[kmt](?:EUR|USD|CHF)\b|[千万億亿兆][円元]",
    re.IGNORECASE,
)
_SCALE_IN_PROSE = re.compile(rf"\b(?:in|dalam) (?:\S{{1,6}} )?(?:{_MULTIPLE})\b", re.IGNORECASE)
_IN_BRACKETS = re.compile(r"\((.*?)\)|\[(.*?)\]")
_WORD = re.compile(r"(?:[^\W_]|&)+|[%‰¢]")
_FOOTNOTE_MARK = re.compile(r"[1-9]")


def _words(listed: str) -> frozenset[str]:
    return frozenset(listed.split())


_CURRENCIES = _words("rp rs rmb rupiah rupee rupees dollar dollars euro euros yen yuan pound pounds sterling 円 元")
_PLAIN = _words(
    "unit units share shares face par value nominal notional principal amount amt quantity qty number no pcs "
    "lembar saham satuan nilai penuh jumlah full whole actual ones currency ccy cur curr lcy fcy local base "
    "original orig current reporting issue mata uang asal valuta us in of or and dalam per signed net gross total "
    "long short buy sell daily clean dirty hypothetical p&l pnl pl profit loss negative positive settled traded "
    "held position audited unaudited consolidated eod"
)
_OF_RATES = _words(
    "% percent pct pc cent persen prozent pourcent pourcentage porcentaje annum pa p a year years yearly tahun 100 "
    "price yield rate 32nds times"
)
_OF_OTHER_COLUMNS = _words("date yyyy yy mm mmm dd yyyymmdd text code iso isin name days months bp bps basis points")
_SHORT_MULTIPLES = _words("k m mm b t cr rb mil bil 000 000s 1000 1000s lot lots contracts cents pence hundreds")


def scale_word(text: str) -> str | None:
    """The words, such as `millions` or `Rp T`, by which a title or heading says that figures are scaled."""
    said = _SCALE_WORDS.search(text.replace("_", " "))
    return said[0] if said else None


def scale_in_footnote(text: str) -> str | None:
    """Prose may speak of a billion without scaling anything, so only `in millions` and its like count."""
    said = _SCALE_IN_PROSE.search(text)
    return said[0] if said else None


def unknown_unit_in_heading(heading: str) -> str | None:
    """A unit beside an amount's heading that is neither a currency nor a plain count."""
    heading = unicodedata.normalize("NFKC", heading)
    for match in _IN_BRACKETS.finditer(heading):
        unit = match[1] or match[2] or ""
        if not _FOOTNOTE_MARK.fullmatch(unit) and not is_plain_unit(unit):
            return unit
    words = _WORD.findall(_IN_BRACKETS.sub(" ", heading))
    for place, word in enumerate(words[1:], start=1):
        before = words[place - 1]
        follows_currency = _is_currency(before) and (place > 1 or len(word) <= 2)
        is_unit = follows_currency or before.lower() in ("in", "dalam") or word.lower() in _SHORT_MULTIPLES
        if is_unit and not is_plain_unit(word):
            return word
    return None


def is_plain_unit(unit: str) -> bool:
    """Whether amounts in this unit need no scale."""
    return not scale_word(unit) and all(word.lower() in _PLAIN or _is_currency(word) for word in _words_of(unit))


def is_rate_or_price_unit(unit: str) -> bool:
    """Whether rates or prices in this unit are read as they stand; not so basis points, pence or yen per 100."""
    words = [word.lower() for word in _words_of(unit)]
    if ("cent" in words and "per" not in words) or ("100" in words and any(map(_is_currency, words))):
        return False
    return not scale_word(unit) and all(is_plain_unit(w) or w.lower() in _OF_RATES for w in _words_of(unit))


def looks_like_unit(text: str) -> bool:
    """Whether a cell under a heading gives a unit or a form, understood or not."""
    if scale_word(text) or _IN_BRACKETS.fullmatch(text):
        return True
    others = _OF_RATES | _OF_OTHER_COLUMNS | _SHORT_MULTIPLES
    return all(word.lower() in _PLAIN or word.lower() in others or _is_currency(word) for word in _words_of(text))


def _words_of(unit: str) -> list[str]:
    # The letters of A$ or HK$ name a country; those of M$ and K$ may be a multiple.
    return _WORD.findall(re.sub(r"\b(?:A|AU|C|CA|HK|NT|NZ|R|S|SG)\$", "$", unit))


def _is_currency(word: str) -> bool:
    if word in ("GBp", "ZAc", "TRL"):  # pence, cents, and more often trillions than old lira
        return False
    return word.lower() in _CURRENCIES or (len(word) == 3 and is_currency_code(word.upper()))
