import contextlib

import pytest

from hertzfall.server.history.store import Store


@pytest.fixture
def path(tmp_path):
    return tmp_path / "history.sqlite"


@pytest.fixture
def store(path):
    with contextlib.closing(Store(path)) as opened:
        yield opened
