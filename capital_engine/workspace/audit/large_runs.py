"""How long the lists in a page's explanation are."""

from capital_engine.workspace.audit.explaining import POSITIONS_LISTED

__all__ = ["POSITIONS_LISTED"]
