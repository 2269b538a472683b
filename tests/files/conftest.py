import pytest

import twrc


@pytest.fixture
def write(tmp_path):
    def write(content, name="channel"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.fixture
def read(write):
    return lambda content, name="channel", **how: twrc.read_channels(write(content, name), **how)
