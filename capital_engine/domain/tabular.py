"""Marks the parts of a result that are tables. The store keeps each in SQL, and the rest as one JSON document.

pydantic does the walking. At a table it asks its context, which is `RunTables` in the store, to `keep` or `fetch` it.
"""

from dataclasses import dataclass
from typing import Annotated, Any, TypeVar, get_args

Record = TypeVar("Record")


def table_schema(kind: type) -> Any:
    """pydantic's schema for a `Columns` class, or for a tuple of records of that class."""
    from pydantic_core import core_schema

    def fetch(_: object, about: Any) -> Any:
        return about.context.fetch(kind)

    def keep(table: Any, about: Any) -> str:
        return str(about.context.keep(kind, table))

    as_words = core_schema.plain_serializer_function_ser_schema(keep, info_arg=True)
    return core_schema.with_info_plain_validator_function(fetch, serialization=as_words)


@dataclass(frozen=True)
class _OneRowEach:
    def __get_pydantic_core_schema__(self, annotation: Any, handler: Any) -> Any:
        return table_schema(get_args(annotation)[0])


Rows = Annotated[tuple[Record, ...], _OneRowEach()]
