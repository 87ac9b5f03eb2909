"""The use cases write their JSON by the same rules as a run's."""

from capital_engine.catalogue.plain_json import Json, fields_of, keyed, plain, rows_by_id

__all__ = ["Json", "fields_of", "keyed", "plain", "rows_by_id"]
