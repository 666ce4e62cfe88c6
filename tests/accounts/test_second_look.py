import json

from tests.helpers import frame, mentions, settle


def test_a_frame_that_does_not_add_up_is_looked_up_or_told_as_unknown(start, bybit, inbox, file):
    file["accounts"]["main"]["catch_up_every"] = "1h"
    start()
    bybit.dropping_data = True
    known = bybit.fill(bybit.place("buy", "0.2", "60000"))
    bybit.dropping_data = False
    wrong = {"qty": "200", "cumExecQty": "200", "avgPrice": "60000", "updatedTime": str(bybit.now())}
    bybit.send_raw(json.dumps(frame(orderId=known, **wrong)))
    assert inbox.wait_for(known).title == "Bought 0.2 BTC at 60,000 USDT"
    bybit.send_raw(json.dumps(frame(orderId="never-listed", **wrong)))
    assert inbox.wait_for("never-listed").title == "Bought an unknown amount of BTC"
    bybit.send_raw(json.dumps(frame(orderId="empty", cumExecQty="0", cumExecValue="0", cumExecFee="0")))
    inbox.wait_for("called filled, but shows nothing traded: empty")
    settle(bybit, inbox)
    assert (mentions(inbox, known), mentions(inbox, "200 BTC"), mentions(inbox, "order empty")) == (1, 0, 0)
