import pytest

from extract.formats import reading


@pytest.fixture
def read(tmp_path):
    """Saves text as a file, with a description beside it if one is given, and reads it."""

    def save_and_read(text, name="data.csv", description=None, encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        if description:
            (tmp_path / "waferstation.toml").write_text(description, "utf-8")
        return reading.read([tmp_path / name])

    return save_and_read
