"""ccxt names an order by its list of markets, so a list that is wrong or old would have a fill told twice."""

import pytest

from alertbot import VenueError
from alertbot_ccxt.simulator import CcxtBinanceSimulator
from tests.plugins.ccxt.helpers import catch_up


@pytest.mark.parametrize("status", [200, 302, 402])
@pytest.mark.parametrize("path", ["exchangeInfo", "openOrders", "myTrades"])
def test_a_web_page_is_no_empty_list(status, path):
    with CcxtBinanceSimulator() as venue:
        venue.fill(venue.place())
        venue.rest_status = lambda request: status if request.path.endswith(path) else None
        _, outcome = catch_up(venue.account())
    cause = "something other than data" if status == 200 else f"HTTP {status}"
    assert (type(outcome), str(outcome)) == (VenueError, f"Binance answered with {cause}")
