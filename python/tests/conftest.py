"""The tests run the installed package's binary, or the one that NEUR2SP_BIN names."""

from collections.abc import Iterator

import pytest


@pytest.fixture(scope="session", autouse=True)
def home(tmp_path_factory: pytest.TempPathFactory) -> Iterator[None]:
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NEUR2SP_HOME", str(tmp_path_factory.mktemp("home")))
        patch.setenv("NEUR2SP_HIGHS_INSTALL", "off")
        yield
