import pytest

from alertbot.pipeline.gathering import Gathering


@pytest.mark.parametrize(
    ("waits", "seconds"),
    [([], 0.05), ([0.0002, 0.3], 0.05), ([0.0002, *[0.01] * 8], 0.15), ([2], 0.2)],
    ids=["at first", "one stall", "the disk has become slow", "never long"],
)
def test_changes_gather_for_longer_on_a_slow_disk(waits, seconds):
    gathering = Gathering()
    for wait in waits:
        gathering.note_disk_wait(wait)
    assert gathering.seconds == pytest.approx(seconds)
