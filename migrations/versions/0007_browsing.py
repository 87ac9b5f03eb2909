"""What lets a page of a large book be shown without reading all of the book."""

import sqlalchemy as sa

from capital_engine.store.migration_steps import create_sealed_table, texts

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    create_sealed_table("load_words", **texts("words"))
    create_sealed_table("load_desks", **texts("desk"))
    create_sealed_table("run_loads", load_id=sa.Integer)
    create_sealed_table("run_explanations", ("desk",), **texts("desk", "sha256"))
    create_sealed_table("run_explanation_steps", **texts("steps"))
