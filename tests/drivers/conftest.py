from contextlib import ExitStack, closing

import pytest

from tests.drivers.fakes import Clock


@pytest.fixture
def keep():
    """Closes what it is given when the test ends."""
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(closing(thing))


@pytest.fixture
def clock():
    return Clock()
