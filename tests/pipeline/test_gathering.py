import pytest

from alertbot.pipeline.gathering import Gathering


@pytest.mark.parametrize(
    ("last_change", "has_alerts", "due"),
    [(100.02, False, 100.15), (100.02, True, 100.03), (100.149, True, 100.15)],
    ids=["no alert waits", "the burst has ended", "the burst goes on"],
)
def test_the_alerts_of_a_burst_wait_for_its_end_but_never_long(last_change, has_alerts, due):
    gathering = Gathering(began=100)
    gathering.last_change, gathering.has_alerts = last_change, has_alerts
    assert gathering.due == pytest.approx(due, abs=1e-6)
