import pytest

from alertbot.pipeline.gathering import Gathering


@pytest.mark.parametrize(
    ("now", "has_alerts", "has_grown", "wait"),
    [
        pytest.param(100.05, False, False, 0.1, id="no alert waits"),
        pytest.param(100.05, True, False, 0, id="the burst has ended"),
        pytest.param(100.05, True, True, 0.005, id="the burst goes on"),
        pytest.param(100.2, True, True, 0, id="it goes on for too long"),
    ],
)
def test_the_alerts_of_a_burst_wait_for_its_end_but_never_long(now, has_alerts, has_grown, wait):
    gathering = Gathering(began=100)
    gathering.look(100)
    gathering.has_alerts = has_alerts
    gathering.has_grown |= has_grown
    assert gathering.look(now) == pytest.approx(wait)
