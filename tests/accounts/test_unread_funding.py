"""Funding that was never read must not pass for none."""

from decimal import Decimal
from types import SimpleNamespace

import pytest

from alertbot.accounts.polling import EventPoll
from alertbot.model.money import Funding
from alertbot.model.round_trip import RoundTrip
from alertbot.model.sight import OVERLAP, Link, Sight
from alertbot.pipeline.funding import FundingSight
from alertbot.tracking.events import EventLog


@pytest.mark.parametrize(
    ("opened", "closed", "began", "funding"),
    [(3500, 4000, 3000, 0), (3500, 4000, 3550, 0), (3500, 4000, 3700, None), (3700, 4000, 9000, 0)],
)
def test_it_is_unknown_if_an_hour_passed_before_the_list_was_first_read(opened, closed, began, funding):
    sight = FundingSight()
    log = EventLog({})
    sight.lists[""] = SimpleNamespace(log=log, trouble=None)
    log.begin(began)
    log.advance(10_000)
    names = {"id": "t", "symbol": "BTCUSDT", "market": "linear", "side": "long"}
    trip = RoundTrip(**names, size=Decimal(1), funding=Decimal(0), opened=opened, closed=closed)
    assert sight.as_known(trip).funding == funding


def test_an_outage_is_read_whole_though_a_wrong_clock_put_the_cursor_past_it():
    log = EventLog({})
    log.begin(1000)
    log.advance(9000)
    sight = Sight(links={"": Link(live=True, caught_up=True)}, blind_since=5000)
    venue = SimpleNamespace(settings=SimpleNamespace(catch_up_every=60), now=lambda: 8000)
    intake = SimpleNamespace(sight=sight, subjects=SimpleNamespace(log_of=lambda *_: log))
    poll = EventPoll(Funding, "", venue, intake, pytest.fail)
    poll.keep_log()
    poll.follow_link()
    assert log.owed_since(8000) == 5000 - OVERLAP
    log.advance(8000)
    poll.follow_link()
    assert log.read_through == 8000, "another market may stay down for days"
