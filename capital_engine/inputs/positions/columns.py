"""The headings and cell parsers of a positions file, as `domain.instruments` declares its columns."""

import re
from collections.abc import Callable
from functools import partial

from capital_engine.domain.column_spec import Form
from capital_engine.domain.instruments import COLUMN_SPECS
from capital_engine.inputs.entities import OTHER_HEADINGS
from capital_engine.inputs.positions.frequencies import parse_frequency
from capital_engine.inputs.positions.meanings import PLAIN_OPTION
from capital_engine.inputs.positions.ratings import parse_rating
from capital_engine.inputs.positions.refused_types import advice_on_type
from capital_engine.inputs.tables.cells import BadCell, Cell, key_of
from capital_engine.inputs.tables.fields import Vocabulary
from capital_engine.inputs.tables.words import one_of, parse_currency, parse_id, parse_text

VOCABULARY: Vocabulary = {name: spec.also for name, spec in COLUMN_SPECS.items()} | {
    # These are a row's own, not its instrument's.
    "quantity": ("notional", "Nominal", "face value", "Nilai Nominal"),
    "book": ("desk",),
    "entity": OTHER_HEADINGS,
    "inflation_uplift": (),
}
ALWAYS_REQUIRED = ("id", "type", "currency", "quantity")

_OTHER_TYPE = (
    ". In a [formats.NAME] table, translate it with values.type, or leave it out with exclude.type and give FRTB its "
    "risk with `load sensitivities`"
)
_YES_OR_NO = dict.fromkeys(("yes", "y", "ya", "1"), "true") | dict.fromkeys(("no", "n", "tidak", "0"), "false")
_PARSERS: dict[Form, Callable[[Cell], str]] = {
    Form.TEXT: parse_text,
    Form.ID: parse_id,
    Form.CODE: lambda cell: parse_text(cell).upper(),
    Form.CURRENCY: parse_currency,
    Form.RATING: parse_rating,
    Form.FREQUENCY: parse_frequency,
    Form.YES_OR_NO: one_of(("true", "false"), _YES_OR_NO),
}


def word_parser(name: str) -> Callable[[Cell], str]:
    """For a column that holds neither numbers nor dates."""
    spec = COLUMN_SPECS[name]
    if name == "type":
        return partial(_parse_type, one_of(spec.choices, spec.synonyms, _OTHER_TYPE))
    if name == "exercise":
        return _parse_exercise
    if spec.form is Form.CHOICE:
        return one_of(spec.choices, spec.synonyms)
    return _PARSERS[spec.form]


def _parse_type(parse: Callable[[Cell], str], cell: Cell) -> str:
    try:
        return parse(cell)
    except BadCell:
        if advice := advice_on_type(cell):
            raise BadCell(advice) from None
        raise


def _parse_exercise(cell: Cell) -> str:
    if re.fullmatch(PLAIN_OPTION, key_of(cell)):
        return "european"
    spec = COLUMN_SPECS["exercise"]
    return one_of(spec.choices, spec.synonyms, "; give FRTB any other option's risk with `load sensitivities`")(cell)


def _of_form(*forms: Form) -> tuple[str, ...]:
    return tuple(name for name, spec in COLUMN_SPECS.items() if spec.form in forms)


PERCENT_COLUMNS = _of_form(Form.PERCENT)
NUMBER_COLUMNS = _of_form(Form.PERCENT, Form.PRICE, Form.NUMBER)
FUTURE_DATE_COLUMNS = _of_form(Form.FUTURE_DATE)
DATE_COLUMNS = _of_form(Form.FUTURE_DATE, Form.DATE)
# Systems fill these in for every row, and on a type that has no use for them they say nothing of its risk. Any other
# column that is filled in there suggests that the type is wrong, or that a term is not modelled.
DESCRIPTIVE_COLUMNS = (
    *("issuer", "issuer_type", "rating", "market", "sector", "seniority", "size", "economy", "curve"),
    *("frequency", "floating_frequency", "day_count", "end_of_month", "issue_date", "first_coupon", "last_coupon"),
    "pd_pct",
)
