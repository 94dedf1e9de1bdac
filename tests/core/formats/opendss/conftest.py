import pytest


@pytest.fixture
def model(tmp_path):
    """`model(text)` writes a master file, or with a name another file, and returns its path."""

    def write(text, name="Master.dss", encoding="utf-8"):
        path = tmp_path / "my model" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return path

    return write
