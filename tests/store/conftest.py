import shutil

import pytest

from capital_engine.store.upgrading import migrating


@pytest.fixture
def next_release(tmp_path, monkeypatch):
    """Call it to install one more migration. It gives that migration's revision."""

    def install(body='op.add_column("loads", sa.Column("later", sa.Text))'):
        current = migrating.latest_revision()
        later = f"{int(current) + 1:04d}"
        folder = shutil.copytree(migrating.MIGRATIONS, tmp_path / f"migrations-{later}")
        header = f'import sqlalchemy as sa\nfrom alembic import op\nrevision, down_revision = "{later}", "{current}"\n'
        (folder / "versions" / f"{later}_later.py").write_text(f"{header}def upgrade():\n    {body}\n")
        monkeypatch.setattr(migrating, "MIGRATIONS", folder)
        return later

    return install
