import pytest

from alertbot_okx.simulator import OkxSimulator


@pytest.fixture
def okx():
    with OkxSimulator() as simulator:
        yield simulator
