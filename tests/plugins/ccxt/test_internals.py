"""A release of ccxt in which something that the plugin overwrites is gone."""

import re
import tomllib

import ccxt
import pytest
from ccxt.async_support.base.ws.client import Client
from ccxt.base.exchange import BaseExchange

from alertbot import Refused
from alertbot_ccxt.settings import CcxtSettings
from alertbot_ccxt.venue import Ccxt
from tests.helpers import ROOT
from tests.plugins.ccxt.exchanges import Kraken
from tests.plugins.ccxt.helpers import ask, catch_up


@pytest.mark.parametrize(
    ("owner", "name"),
    [(BaseExchange, "triggerOrders"), (BaseExchange, "filter_by_since_limit"), (Client, "on_message_callback")],
)
def test_a_missing_internal_is_named_and_nothing_passes_for_seen(monkeypatch, owner, name):
    monkeypatch.delattr(owner, name)
    with Kraken() as venue:
        order = venue.fill(venue.place())
        (warning,) = Ccxt(CcxtSettings(**venue.account())).warnings()
        with pytest.raises(Refused, match=name):
            ask(venue.account(), lambda ccxt: ccxt.stream(None))
        found, outcome = catch_up(venue.account())
    assert re.search(f"lacks .*{name}.*; run: .*install", warning)
    assert (found, type(outcome), str(outcome)) == ({order}, Refused, warning)


def test_ccxt_is_capped_at_the_release_that_is_tested():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    (requirement,) = {line for lines in extras.values() for line in lines if line.startswith("ccxt")}
    assert requirement.endswith(f",<={ccxt.__version__}")
