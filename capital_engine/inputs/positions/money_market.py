"""Repos, deposits and loans: those with no fixed end, and those whose names suggest the other sign."""

import datetime as dt

import numpy as np

from capital_engine.domain.columns import Flags, Texts
from capital_engine.domain.dates import day
from capital_engine.inputs.tables.cells import key_of
from capital_engine.inputs.tables.fields import Field, Parsed
from capital_engine.inputs.tables.reading import Reading


def says_open(maturity: Field) -> Flags:
    return _says(maturity, "open")


def with_open_maturities(
    reading: Reading, field: Field, maturity: Parsed, kind: Texts, is_open: Flags, date: dt.date
) -> Parsed:
    """Either side can end an open deal at a day's notice, so it matures on the day after the book's."""
    if not is_open.any():
        return maturity
    dated, wrong = is_open & (kind == "repo"), is_open & (kind != "repo")
    field.fault(wrong, "is only for a repo, a deposit or a loan; give a date", reading.faults)
    tomorrow = day(date) + np.timedelta64(1, "D")
    return Parsed(np.where(dated, tomorrow, maturity.values), maturity.given | dated, maturity.bad | wrong)


def warn_of_doubtful_signs(reading: Reading, types: Field, quantity: Texts) -> None:
    """The sign alone says who lends. Many systems let the type say it, and give every amount as positive."""
    is_loan, is_reverse = _says(types, "loan"), _says(types, "reverserepo")
    if not (is_loan | is_reverse).any():
        return
    is_borrowed, rows = quantity.astype("U1") == "-", types.file_rows
    for name, opposite, has_opposite in (("repo", "reverse_repo", is_reverse), ("deposit", "loan", is_loan)):
        own = _says(types, name)
        if has_opposite.any() and not (own & is_borrowed).any():
            message = (
                f"Every {name} is positive, and so is read as cash lent, as a {opposite} is. If the bank has taken "
                f'the cash, write negate.type = ["{name}"] in a [formats.NAME] table'
            )
            reading.warn("sign_in_doubt", message, rows[own])
    message = "A negative reverse_repo is read as cash borrowed; if the bank has lent the cash, make it positive"
    reading.warn("sign_in_doubt", message, rows[is_reverse & is_borrowed])


def _says(field: Field, word: str) -> Flags:
    return field.column.where(key_of(cell) == word for cell in field.column.cells)
