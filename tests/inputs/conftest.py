import pytest


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Writes a file's content and gives its path."""
    folder = tmp_path_factory.mktemp("inputs")

    def save(content, name="table.csv"):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return folder / name

    return save
