from types import SimpleNamespace

import pytest

from alertbot.accounts.feed import Traffic
from alertbot.accounts.supervisor import Context, Supervisor
from alertbot.model.sight import Link, Sight
from alertbot.tracking.tracker import Tracker
from alertbot_bybit.settings import BybitSettings
from alertbot_bybit.venue import Bybit
from tests.helpers import order


@pytest.mark.parametrize(("resting", "chosen", "seconds"), [(100, None, 30), (6000, None, 60), (6000, "10s", 10)])
def test_routine_catch_ups_are_spaced_by_the_open_orders_unless_the_user_chose(resting, chosen, seconds):
    tracker = Tracker("a")
    for number in range(resting):
        tracker.apply(order(id=str(number)), 1.0)
    keys = {"api_key": "key0123456789", "api_secret": "secret0123456789"}
    venue = Bybit(BybitSettings(venue="bybit", catch_up_every=chosen, **keys))
    account = SimpleNamespace(name="a", tracker=tracker, sight=Sight({"": Link()}))
    context = Context("a", account, Traffic(), print, print, print, None)
    assert Supervisor(context, "", venue).passes.interval == seconds
