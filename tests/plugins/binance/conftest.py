import pytest

from alertbot_binance.simulator import BinanceSimulator


@pytest.fixture
def binance():
    with BinanceSimulator() as simulator:
        yield simulator
