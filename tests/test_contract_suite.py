"""The contract suite fails, and says why, for plugins that break it."""

from contextlib import suppress

import pytest

from alertbot import Gap, VenueError, testing
from alertbot.venues.rest import Rest
from alertbot_ripio.simulator import RipioSimulator


class Contract(testing.VenueContract):
    simulator = RipioSimulator
    proves_catch_up = True


def test_a_failure_names_the_plugins_error(tmp_path):
    class Misunderstood(RipioSimulator):
        def routes(self):
            return {}

    contract = Contract()
    contract.simulator = Misunderstood
    with pytest.raises(AssertionError, match=r"the plugin failed: .*HTTP 404"):
        contract.test_fill(tmp_path)


def test_a_swallowed_refusal_is_caught(monkeypatch):
    monkeypatch.setattr(Gap, "part", lambda gap: suppress(VenueError))
    with pytest.raises(AssertionError, match="passed for an empty list"):
        Contract().test_a_refused_list_is_not_an_empty_one()


def test_paging_that_ends_in_silence_is_caught(monkeypatch):
    pages = Rest.pages
    monkeypatch.setattr(Rest, "pages", lambda rest, read, turn, is_full, **more: pages(rest, read, turn, **more))
    with pytest.raises(AssertionError, match="in silence"):
        Contract().test_a_list_that_repeats_a_page_is_not_complete()
