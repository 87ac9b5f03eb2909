"""Columns that say which way a position goes, held against the sign of its quantity."""

import re
from collections.abc import Sequence

import numpy as np

from capital_engine.domain.columns import Flags, Floats, Texts, among
from capital_engine.domain.instruments import Instruments
from capital_engine.inputs.tables.cells import Cell, heading_key, key_of, text_of
from capital_engine.inputs.tables.faults import Faults
from capital_engine.inputs.tables.fields import Field
from capital_engine.inputs.toml_text import quoted, quoted_list

PAID_OR_RECEIVED = ("swap", "ois", "fra", "fixed_leg", "floating_leg")

_SIDE = re.compile("side|direction|buysell|bs|longshort|ls|payreceive|position|posisi|belijual")
_SIDE_OF_A_SWAP = re.compile(
    "(swap|trade|leg|fixed(leg|rate)?)?(side|direction|dir|pay(er)?(or)?(receiver?|rec|rcv)|(receive|rec|rcv)(or)?pay)"
    "(fixed|flag|ind|indicator)?|pr|fixedleg|arah|bayarterima|callput|putcall"
)
_SOLD, _BOUGHT = ("sell", "sold", "s", "short", "jual"), ("buy", "bought", "b", "long", "beli")
_PAYS = ("pay", "payer")
_PAYS_FOR_SHORT = (*_PAYS, "p", "pays", "paid", "paying", "bayar")
_PAY, _RECEIVE = r"(pay(s|er|ing)?|bayar)[\W_]*", r"(receiv(es?|er|ing)|rec|rcv|terima)[\W_]*"
_FIXED, _FLOATING = "(fix(ed)?|fxd|tetap)", "(float(ing)?|flt|variable|mengambang)"
# These leave no doubt, so they count under any heading.
_PAYS_FIXED = re.compile(
    rf"(?<![a-z])({_PAY}{_FIXED}|{_RECEIVE}{_FLOATING}|fixed[\W_]*(rate[\W_]*)?payer|^payer[\W_]*(swap|irs))(?![a-z])"
)
_PAYS_THE_LEG = {"fixed_leg": f"{_PAY}({_FIXED}|leg)", "floating_leg": f"{_PAY}({_FLOATING}|leg)"}
_SIDE_OF_PROTECTION = re.compile("(buysell|bs)?prot(ection)?(side|direction|buysell|bs)?")
_BUYS, _SELLS = "(buy(s|er)?|bought|b|beli)", "(sell(s|er)?|sold|s|jual)"
_PROTECTION = "(of)?(protection|prot|proteksi)"
_SIDE_OF_CASH = re.compile("borrow(or)?lend|lend(or)?borrow|loandepo(sit)?|takeplace|placetake|assetliability")
_BORROWS = re.compile("(cash)?(borrow(s|ed|er|ing)?|tak(e|en|er|ing))(cash)?|liability|pinjam")
_LENDS = re.compile("(cash)?(len(d|ds|t|der|ding)|plac(e|ed|ing|ement))(cash)?|asset|penempatan")


def kinds_of(terms: Instruments) -> Texts:
    """Each one's type, with a swap's fixed and floating legs told apart."""
    leg = np.where(np.isnat(terms.next_reset), "fixed_leg", "floating_leg").astype(object)
    return np.where(terms.type == "swap_leg", leg, terms.type)


def is_about_direction(heading: str) -> bool:
    return any(
        pattern.fullmatch(heading_key(heading))
        for pattern in (_SIDE, _SIDE_OF_A_SWAP, _SIDE_OF_PROTECTION, _SIDE_OF_CASH)
    )


def cells_that_say_short(field: Field) -> list[Cell]:
    """Those that would make some type of position a negative one."""
    return [
        cell for cell in field.column.cells if any(_says_short(field, cell, kind) for kind in ("bond", "swap", "repo"))
    ]


def negate_line(heading: str, cells: Sequence[Cell]) -> str:
    return f"negate.{quoted(heading)} = {quoted_list(dict.fromkeys(map(text_of, cells)))}"


def check_direction(field: Field, kind: Texts, quantity: Texts, marked: Flags | None, faults: Faults) -> None:
    """Add a fault for each row that goes the other way. `marked` are those that `negate` reverses by this column.

    `kind` is as `kinds_of` gives it.
    """
    is_short = quantity.astype("U1") == "-"
    is_marked = np.zeros(len(kind), np.bool_) if marked is None else marked
    says_short = np.zeros(len(kind), np.bool_)
    groups = {name: kind == name for name in (*PAID_OR_RECEIVED, "repo")}
    _check_protection(field.take(kind == "cds"), quantity[kind == "cds"], faults)
    if _SIDE.fullmatch(heading_key(field.heading)):
        groups["other"] = ~among(kind, (*groups, "cds"))
        _check_fras(field.take(groups["fra"]), quantity[groups["fra"]], faults)
    if is_about_direction(field.heading):
        cash = field.take(groups["repo"])
        problem = "says that cash is lent, and a negative quantity is cash borrowed"
        cash.fault(_says(cash, _LENDS) & is_short[groups["repo"]], problem, faults)
    for name, rows in groups.items():
        own = field.column.take(rows)
        says_short[rows] = own.where(_says_short(field, cell, name) for cell in own.cells)
    if (wrong := says_short & ~is_short & ~is_marked).any():
        line = negate_line(field.heading, field.column.take(wrong | is_marked).cells[:10])
        problem = (
            "is not read as a sign, and the quantity is positive. Make it negative, or in a [formats.NAME] table "
            f"write {line}. If the sign is right, name the column under `ignore`"
        )
        field.fault(wrong, problem, faults)


def _says_short(field: Field, cell: Cell, kind: str) -> bool:
    heading, word, text = heading_key(field.heading), key_of(cell), text_of(cell).casefold()
    if _SIDE.fullmatch(heading) and (word in _PAYS or (word in _SOLD and kind != "fra")):
        return True
    if kind == "repo":
        return is_about_direction(field.heading) and bool(_BORROWS.fullmatch(word))
    if kind not in PAID_OR_RECEIVED:
        return False
    if is_about_direction(field.heading) and word in _PAYS_FOR_SHORT:
        return True
    return bool(re.fullmatch(_PAYS_THE_LEG[kind], text) if kind in _PAYS_THE_LEG else _PAYS_FIXED.search(text))


def _check_fras(field: Field, quantity: Texts, faults: Faults) -> None:
    """The buyer of an FRA pays the fixed rate, so it is the one position that is negative when bought."""
    amount = _amounts(quantity)
    is_bought, is_sold = (
        field.column.where(key_of(c) in words for c in field.column.cells) for words in (_BOUGHT, _SOLD)
    )
    problem = (
        "goes against the quantity, as a bought FRA is negative and a sold one positive. If sales are negative, "
        'in the file or by `negate`, add negate.type = ["fra"] to a [formats.NAME] table'
    )
    field.fault((is_bought & (amount > 0)) | (is_sold & (amount < 0)), problem, faults)


def _check_protection(field: Field, quantity: Texts, faults: Faults) -> None:
    """Some systems buy a swap's protection and others its credit, so such a word never gives the sign by itself."""
    buys, sells = (f"{verb}{_PROTECTION}|{_PROTECTION}{verb}" for verb in (f"({_BUYS}|long)", f"({_SELLS}|short)"))
    way_out = (
        'Sign the quantities so, if need be with `negate` in a [formats.NAME] table, where negate.type = ["cds"] '
        "reverses them all. If the signs are right, name the column under `ignore`"
    )
    if _SIDE_OF_PROTECTION.fullmatch(heading_key(field.heading)):
        buys, sells = f"{buys}|{_BUYS}|long", f"{sells}|{_SELLS}|short"
    elif is_about_direction(field.heading):
        buys, sells = f"{buys}|{_BUYS}|{_PAY}", f"{sells}|{_SELLS}|{_RECEIVE}"
        problem = "may be said of the protection or of the credit, and a cds is positive if protection is sold"
        field.fault(_says(field, "long|short|l"), f"{problem}. {way_out}", faults)
    amount = _amounts(quantity)
    disagrees = (_says(field, buys) & (amount > 0)) | (_says(field, sells) & (amount < 0))
    problem = "goes against the quantity if it is said of the protection, which is negative bought and positive sold"
    field.fault(disagrees, f"{problem}. {way_out}", faults)


def _says(field: Field, words: str | re.Pattern[str]) -> Flags:
    return field.column.where(bool(re.fullmatch(words, key_of(cell))) for cell in field.column.cells)


def _amounts(quantity: Texts) -> Floats:
    return np.where(quantity == "", "nan", quantity).astype(np.float64)
