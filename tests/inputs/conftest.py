import pytest

from controller.errors import InputError
from controller.files.design.reader import read_design


@pytest.fixture
def write(tmp_path):
    def call(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return call


@pytest.fixture
def read(write):
    return lambda text: read_design(write("design.toml", text))


@pytest.fixture
def refusal(read):
    """Return the message that refuses a design."""

    def call(text):
        with pytest.raises(InputError, match=r"design\.toml") as caught:
            read(text)
        return str(caught.value)

    return call
