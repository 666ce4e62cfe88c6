"""The rows have the fields of OKX's V5 pages on orders, fills and algo orders, with values of our own."""

import itertools

import pytest

from tests.plugins.bybit import shapes


@pytest.mark.wide
def test_every_shape_on_the_stream_and_by_catch_up(okx, inbox, file, start):
    algo_ids = map(str, itertools.count(1))

    def stop_out():
        stop = next(algo_ids)
        okx.set_stop(stop, sz="100", slTriggerPx="49000", tpTriggerPx="55000", ordType="oco")
        okx.set_stop(stop, state="effective", actualSide="sl", triggerTime=str(okx.now()))
        child = okx.place("sell", "1", "49000", details={"source": "7", "algoId": stop, "ordType": "market"})
        okx.set_stop(stop, ordIdList=[child])
        if okx.subscribers:
            # Nothing orders the two sockets, and a fill does not wait to learn which leg it was.
            inbox.wait_for(okx.fill(okx.place("buy", "0.1", "100", market="spot")))
        return okx.fill(child)

    shapes.check(
        okx,
        inbox,
        file,
        start,
        market_buy={"ordType": "market", "tgtCcy": "quote_ccy", "sz": "1000.01", "px": ""},
        stop_out=stop_out,
        liquidate=lambda: okx.fill(okx.place("sell", "1", "45000", details={"category": "full_liquidation"})),
    )
