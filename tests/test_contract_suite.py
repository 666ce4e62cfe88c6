"""The contract suite fails, and says why, for plugins that break it."""

from contextlib import suppress
from unittest import SkipTest

import pytest

from alertbot import Gap, VenueError, testing
from alertbot.venues.rest import Rest
from alertbot_ripio.simulator import RipioSimulator
from alertbot_ripio.venue import Ripio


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


@pytest.mark.parametrize(("promised", "verdict"), [(True, AssertionError), (False, SkipTest)])
def test_a_look_up_that_finds_nothing_fails_only_a_plugin_that_promised_it(promised, verdict, monkeypatch):
    async def nothing(venue, ref):
        return []

    monkeypatch.setattr(Ripio, "look_up", nothing)
    monkeypatch.setattr(Contract, "proves_look_up", promised)
    with pytest.raises(verdict, match="a filled order was not found"):
        Contract().test_look_up()


def test_the_suite_holds_when_a_catch_up_is_quicker_than_the_stream(tmp_path):
    class DeafAfterBadFrames(RipioSimulator):
        def send_raw(self, frame):
            self.dropping_data = True
            super().send_raw(frame)

    contract = Contract()
    contract.simulator = DeafAfterBadFrames
    contract.overrides = Contract.overrides | {"catch_up_every": "1s"}
    contract.test_bad_frame(tmp_path)
