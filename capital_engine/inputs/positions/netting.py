"""From rows to instruments. Rows of one id net, so they must agree on its terms."""

from collections.abc import Mapping

import numpy as np

from capital_engine.domain.columns import Flags, Floats, Ints, Texts, group, group_rows
from capital_engine.domain.companies import CompanyPrices
from capital_engine.domain.instruments import Instruments
from capital_engine.inputs.tables.cells import text_of
from capital_engine.inputs.tables.faults import Faults
from capital_engine.inputs.tables.fields import Field


def one_row_an_id(
    faults: Faults, fields: Mapping[str, Field], terms: Instruments, readable: Flags, marked_by: Texts
) -> tuple[Instruments, Ints, CompanyPrices]:
    """Also each row's instrument. A price need agree only among the rows that one company marks."""
    _, instrument = group(terms.id)
    first = np.unique(instrument, return_index=True)[1]
    first_of_holder, holder = group_rows(instrument, marked_by)
    for name, values in terms.arrays().items():
        if name in fields:
            model = first_of_holder[holder] if name == "price" else first[instrument]

            def describe(row: int, field: Field = fields[name], model: Ints = model) -> str:
                earlier = f"{text_of(field.column[model[row]])!r} in row {terms.file_row[model[row]]}"
                return (
                    f"column {field.label}: {terms.id[row]} has {text_of(field.column[row])!r} here and {earlier}; "
                    "rows of one id must agree"
                )

            faults.of_rows(_differ(values, values[model]) & readable & readable[model], terms.file_row, describe)
    disputed = instrument[_differ(terms.price, terms.price[first[instrument]])]
    marks = first_of_holder[np.isin(instrument[first_of_holder], disputed)]
    return terms.take(first), instrument, CompanyPrices(instrument[marks], marked_by[marks], terms.price[marks])


def _differ(one: Floats, other: Floats) -> Flags:
    return np.asarray((one != other) & ((one == one) | (other == other)))  # NaN is itself
