import pytest

from alertbot.testing.telegram import TelegramSimulator


@pytest.fixture
def telegram():
    with TelegramSimulator() as simulator:
        yield simulator
