"""The rules by which a column that is not read contradicts a row's terms.

Headings and words are compared as `key_of` leaves them: small letters and digits, with nothing between.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from capital_engine.domain.columns import Flags, among
from capital_engine.domain.currencies import is_currency_code
from capital_engine.domain.instruments import CREDIT, DEBT, FUTURES, ON_A_BOND, OPTIONS, SECURITIES, Instruments
from capital_engine.inputs.tables.cells import Cell, heading_key, is_missing_value, key_of, text_of
from capital_engine.inputs.tables.dates import could_be
from capital_engine.inputs.tables.numbers import looks_like_number

Cells = Sequence[Cell]

_FIXED_RATE_DEBT = ("bond", "bill", *ON_A_BOND)
_ANY_OPTION = (*OPTIONS, "bond_option")
_NO = "no?|false|f|tidak|bukan|0+|none|notapplicable"
# What a column of exercise styles may say of a European option.
PLAIN_OPTION = f"european|euro?|e|eropa|vanilla|plain(vanilla)?|call|put|{_NO}"
_AMERICAN = "american|amer|am|a|amerika"
_EXERCISE = "(option)?(exercise|style|exer)(style|type|typ)?|payoff(type)?|gayaopsi"
_FIXED = "(fixed|fix|fxd|tetap)(rate|coupon|interest)?|(sukubunga|bunga|kupon|imbalan)tetap|fr|f|straight|plain|vanilla"
_ZERO = "zero(coupon|cpn)?(bond)?|zc|zcb|discount(ed)?|diskonto|tanpa(kupon|bunga)"
_BULLET = "(at)?maturity|bullet|normal|fixed|straight|plain|vanilla|par|atpar|noncallable|nc|(saat|pada)?jatuhtempo"
_COUPON = "(coupon|cpn|interest|interestrate|rate|kupon|bunga|sukubunga|imbalan)"
_DATE = "(date|dt)"
_KIND_HEADINGS = ".*(type|typ|class|category|structure|features?)[0-9]?|(jenis|tipe|kategori|struktur).*"
_NAME_HEADINGS = "(security|instrument|bond|issue|holding)?(name|description|des|desc)|security|nama(efek|obligasi)?"


@dataclass(frozen=True)
class Rule:
    """A row is refused if its cell under such a heading `says` something, and that `contradicts` its terms."""

    headings: str  # a pattern for the whole heading
    says: Callable[[Cell], bool]  # asked once of each distinct cell that is not blank
    contradicts: Callable[[Cells, Instruments], Flags]  # given such cells, and the terms of the row of each
    problem: str  # the end of a sentence that starts with the cell
    way_out: str = "map the column, `exclude` such rows"  # in a format; {heading} stands for the heading, quoted

    def covers(self, heading: str) -> bool:
        return any(re.fullmatch(self.headings, key) for key in (heading_key(heading), key_of(heading)))

    def is_said_by(self, cell: Cell) -> bool:
        return not is_blank(cell) and self.says(cell)


def is_about_a_term(heading: str) -> bool:
    """Whether a rule is made for this heading, as against one for any column of kinds or names."""
    general = (_KIND_HEADINGS, _NAME_HEADINGS, f"{_KIND_HEADINGS}|{_NAME_HEADINGS}")
    return any(rule.covers(heading) for rule in (*RULES, *SIZE_RULES) if rule.headings not in general)


def is_blank(cell: Cell) -> bool:
    """Bloomberg follows its #N/A with a reason."""
    return is_missing_value(cell) or text_of(cell).upper().startswith("#N/A")


def _is(words: str) -> Callable[[Cell], bool]:
    return lambda cell: bool(re.fullmatch(words, key_of(cell)))


def _is_not(*words: str) -> Callable[[Cell], bool]:
    return lambda cell: not re.fullmatch("|".join(words), key_of(cell))


def _mentions(words: str) -> Callable[[Cell], bool]:
    pattern = re.compile(rf"(?<![a-z])(?:{words})(?![a-z])")
    return lambda cell: bool(pattern.search(text_of(cell).casefold()))


def _is_figure_other_than_one(cell: Cell) -> bool:
    is_percent = "%" in cell if isinstance(cell, str) else cell.kind == "percent"
    one = r"100([.,]0*)? ?%?" if is_percent else r"(1|100)([.,]0*)?"
    return looks_like_number(cell) and not re.fullmatch(one, text_of(cell))


def _is_size_other_than_one(cell: Cell) -> bool:
    """It may come with its unit, as `1,000 bbl` does."""
    return bool(re.search("[1-9]", text_of(cell))) and not re.fullmatch("1([.,](0{1,2}|0{4,}))?", text_of(cell))


def _is_currency(cell: Cell) -> bool:
    return is_currency_code(_currency(cell)) or _currency(cell) in ("GBX", "ZAC", "ILA")


def _currency(cell: Cell) -> str:
    written = text_of(cell)
    return {"GBp": "GBX", "ZAr": "ZAC", "Rp": "IDR", "Rupiah": "IDR"}.get(written, written.upper())


def _of_type(*types: str) -> Callable[[Cells, Instruments], Flags]:
    return lambda cells, terms: among(terms.type, types)


def _is_fixed_for_life(cells: Cells, terms: Instruments) -> Flags:
    return among(terms.type, _FIXED_RATE_DEBT) & np.isnat(terms.next_reset)


def _is_european(cells: Cells, terms: Instruments) -> Flags:
    return among(terms.type, _ANY_OPTION) & (terms.exercise != "american")


def _is_nominal(cells: Cells, terms: Instruments) -> Flags:
    return among(terms.type, DEBT) & (terms.type != "linker")


def _is_not_read_so(cells: Cells, terms: Instruments) -> Flags:
    """A call or a reset bears out a word for a call or a perpetual, and a factor one for repayments."""
    repays = np.array(list(map(_mentions("sink[a-z]*|amorti[a-z]*"), cells)), np.bool_)
    is_beyond_us = np.array(list(map(_mentions("put[a-z]*|conv[a-z]*|extend[a-z]*|[cr]?mbs|abs|cmo"), cells)), np.bool_)
    is_borne_out = np.where(repays, ~np.isnan(terms.factor), ~np.isnat(terms.call_date) | ~np.isnat(terms.next_reset))
    return among(terms.type, DEBT) & (is_beyond_us | ~is_borne_out)


def _is_flag_set(cell: Cell) -> bool:
    return _is_not(_NO, _BULLET)(cell) and (key_of(cell) == "1" or not looks_like_number(cell))


def _pays_a_coupon(cells: Cells, terms: Instruments) -> Flags:
    return (among(terms.type, _FIXED_RATE_DEBT) & (terms.coupon_pct > 0)) | (terms.type == "frn")


def _is_not_the_maturity(cells: Cells, terms: Instruments) -> Flags:
    pairs = zip(cells, terms.maturity.tolist(), strict=True)
    at_maturity = np.array([bool(maturity) and could_be(cell, maturity) for cell, maturity in pairs], np.bool_)
    return among(terms.type, DEBT) & ~at_maturity


def _held_in_another(cells: Cells, terms: Instruments) -> Flags:
    differs: Flags = np.array([_currency(cell) for cell in cells], object) != terms.currency
    return differs & (~among(terms.type, ("fx_forward", "fx_option")))


def _priced_in_another(cells: Cells, terms: Instruments) -> Flags:
    return _held_in_another(cells, terms) & ~np.isnan(terms.price)


_COUPON_TYPE = (
    f"{_COUPON}(type|typ|kind|class|structure)|(jenis|tipe|sifat|typeof){_COUPON}|fixed(or)?float(ing)?|fixfloat"
)
_PRICE_TYPE = "(price|px|quote|quotation)(type|typ|basis|convention)|cleandirty|(jenis|tipe)harga"
_FLAG = "(is|has)?({})(flag|ind|indicator|yn|bond|security)?"
_NOT_FIXED = (
    "says that the coupon is not one fixed rate, as it is read; a floating-rate note is type frn, a bond that "
    "will float has a next_reset, and steps need `load schedules`"
)
_EARLY = (
    "says that it may not be repaid all at once at maturity, as it is read; see call_date, factor and `load schedules`"
)
_INDEXED = "says that the principal is indexed, and it is read as nominal; see type linker"
_EXOTIC = "says that it is not a plain option; give FRTB its risk with `load sensitivities`"
_READ_AS_EUROPEAN = "says that it is American, and it is read as European"
_GIVE_EXERCISE = "give the style as the column `exercise`"
_TRANCHED = "says that it covers only some of a pool's losses; give FRTB its risk with `load sensitivities`"
_CONTRACT_SIZE = (
    "(fut(ures?)?|opt(ion)?)?(contract|cont|ctr)(size|sz|units?|multiplier|mult)|[a-z]*percontract|"
    "(ukuran|satuan)kontrak"
)
_IN_CONTRACTS = "is a contract's size, and the quantity is read as units or face value, not as contracts"
_MULTIPLY = "write quantity_times = {heading}"

# Bonds and shares have lot sizes and price multipliers too, though their quantities are in units.
SIZE_RULES = (
    Rule(
        f"{_CONTRACT_SIZE}|(price|option)?(multiplier|mult)|lotsize|pointvalue|futvalpt|pengali",
        _is_size_other_than_one,
        _of_type(*FUTURES, *_ANY_OPTION),
        _IN_CONTRACTS,
        _MULTIPLY,
    ),
    Rule(
        _CONTRACT_SIZE,
        _is_size_other_than_one,
        lambda cells, terms: ~among(terms.type, (*SECURITIES, "equity", "fund", "cash")),
        _IN_CONTRACTS,
        _MULTIPLY,
    ),
)
RULES = (
    Rule(_COUPON_TYPE, _is_not(_FIXED, _ZERO, "none"), _is_fixed_for_life, _NOT_FIXED),
    Rule(_COUPON_TYPE, _is(_ZERO), _pays_a_coupon, "says that it has no coupon, and it is read with one"),
    Rule(
        _COUPON_TYPE,
        _is("(fixed|fix|fxd|tetap)(rate|coupon)?|step.*|payinkind|pik|defaulted"),
        _of_type("frn"),
        "says that it is not a plain floating-rate note, as it is read",
    ),
    Rule(
        _FLAG.format("floater|floating(rate)?|frn|variable(rate)?|step(up|down)?(coupon|cpn)?|pik|payinkind"),
        _is_not(_NO, _FIXED),
        _is_fixed_for_life,
        _NOT_FIXED,
    ),
    Rule(
        f"(next|nxt)?(reset|refix|repricing|stepup){_DATE}|(reset|refix|floating|float)(index|idx)|"
        "(flt|float|floater|floating)(spread|margin)|quotedmargin",
        _is_not(_NO, _FIXED),
        lambda cells, terms: _is_fixed_for_life(cells, terms) & _is_not_the_maturity(cells, terms),
        _NOT_FIXED,
    ),
    Rule(
        "(maturity|mty|redemption|repayment|amorti[sz]ation|principal)(type|typ|structure)|"
        "(jenis|tipe)(jatuhtempo|pelunasan)",
        _is_not(_BULLET, _NO),
        _is_not_read_so,
        _EARLY,
    ),
    Rule(
        _FLAG.format("callable|called|call|perpetual|perp|(call|embedded)(option|type|feature)|opsi(beli|call)"),
        _is_flag_set,
        _is_not_read_so,
        _EARLY,
    ),
    Rule(
        _FLAG.format(
            "putt?able|put|sinkable|sinker|sinkingfund|amorti[sz](ing|able)|"
            "extend[ai]ble|convertible|put(option|type|feature)|opsi(jual|put)|amortisasi"
        ),
        _is_flag_set,
        _of_type(*DEBT),
        _EARLY,
    ),
    Rule(
        f"(next|nxt|first|1st|par)?(call|called|put|sink|sinking){_DATE}|(next|nxt|first)(call|put|sink)|"
        "(tanggal|tgl)(call|put|opsi(beli|jual|call|put)?)",
        _is_not(_NO, _BULLET),
        _is_not_the_maturity,
        _EARLY,
    ),
    Rule(
        "(pool|current|curr?|mtg|principal|sink|sinking|sinkingfund|bond|paydown|amorti[sz]ation|redemption|face|par)?"
        "factor|faktor(pool|pokok|amortisasi)?",
        _is_figure_other_than_one,
        lambda cells, terms: among(terms.type, DEBT) & np.isnan(terms.factor),
        "is a factor other than 1, and the whole face is read as outstanding",
    ),
    Rule(
        "(index|idx|inflation|cpi|indexation)(ratio|factor|coefficient)|rasioindeks",
        _is_figure_other_than_one,
        _is_nominal,
        _INDEXED,
    ),
    Rule(
        _FLAG.format("(inflation|index|cpi)(linked|indexed|protected)|linker|tips|inflation")
        + "|inflation(compensation|accrual|uplift|index)|basecpi",
        _is_not(_NO, "nominal"),
        _is_nominal,
        _INDEXED,
    ),
    Rule(
        _FLAG.format("(in)?default(ed)?|(trading|trades)flat|gagalbayar") + f"|default{_DATE}",
        _is_not(_NO, "performing", "current", "lancar"),
        lambda cells, terms: among(terms.type, CREDIT) & (terms.rating != "D"),
        "says that it is in default, and it is not rated D",
    ),
    Rule(
        _PRICE_TYPE,
        _mentions("dirty|full|gross|kotor|yield|discount|spread|unit"),
        lambda cells, terms: among(terms.type, DEBT) & ~np.isnan(terms.price),
        "says that the price is not a clean one per 100, as it is read",
    ),
    Rule(
        _PRICE_TYPE,
        _mentions("dirty|full|spread|upfront|points?|puf"),
        lambda cells, terms: (terms.type == "cds") & ~np.isnan(terms.price),
        "says that the price is not 100 less the clean points upfront, as it is read; a spread is spread_bp",
    ),
    Rule("(attach|detach)(ment)?(point|pct)?", _is_not(_NO, "1|100"), _of_type("cds"), _TRANCHED),
    Rule(
        f"{_KIND_HEADINGS}|{_NAME_HEADINGS}",
        _mentions("tranched?|cdo|(first|nth)[ -]to[ -]default"),
        _of_type("cds"),
        _TRANCHED,
    ),
    Rule(
        "(price|pricing|px|quote|quoted|quotation)(currency|ccy|crncy|curr?)|(matauang|valuta)harga|"
        "currency(ofprice)?|ccy",
        _is_currency,
        _priced_in_another,
        "is not the row's currency, in which its price is read",
    ),
    Rule(
        "(market|local|trading|security|instrument|issue|denomination|nominal)(currency|ccy|crncy)|crncy",
        _is_currency,
        _held_in_another,
        "is not the currency that the row is read in",
    ),
    Rule(_EXERCISE, _is(_AMERICAN), _is_european, _READ_AS_EUROPEAN, _GIVE_EXERCISE),
    Rule(_EXERCISE, _is_not(PLAIN_OPTION, _AMERICAN), _of_type(*_ANY_OPTION), _EXOTIC),
    Rule("(barrier|knock(in|out))(level|type|price)?", _is_not(_NO), _of_type(*_ANY_OPTION), _EXOTIC),
    Rule(
        f"{_KIND_HEADINGS}|{_NAME_HEADINGS}",
        _mentions("bermudan|asian|barrier|digital|binary|knock[ -]?(in|out)|lookback|quanto|exotic"),
        _of_type(*_ANY_OPTION),
        _EXOTIC,
    ),
    Rule(_KIND_HEADINGS, _mentions("american"), _is_european, _READ_AS_EUROPEAN, _GIVE_EXERCISE),
    # A column of kinds or names says much else, so only words that leave no doubt count there.
    Rule(
        _KIND_HEADINGS,
        _mentions("float(ing|er)?|frns?|variable|mengambang|step[ -]?(up|cpn|coupon)"),
        _is_fixed_for_life,
        _NOT_FIXED,
    ),
    Rule(
        _KIND_HEADINGS,
        _mentions(
            "(?<!non-)(?<!non )(?<!not )(callable|putt?able|convertible|amorti[sz]ing)|sinkable|perpetual|"
            "[cr]?mbs|abs|cmo"
        ),
        _is_not_read_so,
        _EARLY,
    ),
    Rule(
        _KIND_HEADINGS,
        _mentions("tips|linkers?|(inflation|index)[ -](linked|indexed|protected)"),
        _is_nominal,
        _INDEXED,
    ),
    Rule(_NAME_HEADINGS, _mentions("frn|floater|floating rate"), _is_fixed_for_life, _NOT_FIXED),
    Rule(
        _NAME_HEADINGS, _mentions(r"tii|\(cpi\)|(inflation|index)[ -](linked|indexed|protected)"), _is_nominal, _INDEXED
    ),
)
