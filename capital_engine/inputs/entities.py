"""The column that says which company of a group a row belongs to."""

from collections.abc import Collection

from capital_engine.domain.columns import Texts, among
from capital_engine.domain.errors import name_some
from capital_engine.inputs.tables.faults import Faults
from capital_engine.inputs.tables.fields import Field
from capital_engine.inputs.tables.words import parse_text

OTHER_HEADINGS = ("legal entity", "Entitas")


def read_entities(field: Field, faults: Faults, declared: Collection[str], *, required: bool) -> Texts:
    """Once companies are declared, no other is accepted."""
    entity = field.parse(parse_text, faults)
    if not declared:
        return entity.values
    known = name_some(declared, 10)
    if required and field.position is None and len(entity.values) and not entity.given.any():
        faults.of_file(f"capital.toml has [entities], so the file needs a column entity that names one of {known}")
    elif required:
        field.require(entity, faults, purpose=", since capital.toml has [entities]")
    field.fault(entity.given & ~among(entity.values, declared), f"is not under [entities], which has {known}", faults)
    return entity.values
