"""The rows have the fields of Bybit's V5 pages on orders, executions and enums, with values of our own."""

import pytest

from tests.plugins.bybit import shapes


@pytest.mark.wide
def test_every_shape_on_the_stream_and_by_catch_up(bybit, inbox, file, start):
    shapes.check(
        bybit,
        inbox,
        file,
        start,
        market_buy={"orderType": "Market", "marketUnit": "quoteCoin", "qty": "1000.01", "price": "0"},
        stop_out=lambda: bybit.fill(bybit.place_stop("sell", "1", "49000")),
        liquidate=lambda: bybit.liquidate("45000")[0],
    )
