import json
import re
from decimal import Decimal

import pytest

from alertbot import VenueError
from alertbot.testing.venue_server import _encode
from alertbot_binance.simulator import BinanceSimulator, BinanceSpotSimulator
from alertbot_hyperliquid.simulator import HyperliquidSimulator
from alertbot_okx.simulator import OkxSimulator
from tests.accounts.rig import filled, resting, script, trade
from tests.helpers import frame, mentions, settle

# The true order is 2 at 100, for a fee of 0.1. As on most venues, its value is only its size times its price.
TRUE = filled("a", 0, value=None, average_price=100, fees={"USDT": Decimal("0.1")})
LAGGING = filled("a", -1, status="open", filled=1, value=100)


def streamed(total, ordered, last=None, fee="0.1", **fields):
    figures = {"filled": total, "quantity": ordered, "value": None, "average_price": 100, "fees": None}
    trades = [trade("a", 0, last, fee=Decimal(fee), filled_after=Decimal(total))] if last else []
    return [*trades, filled("a", 0, **figures | fields)]


def stream(rig, frames, answer, known=()):
    link = rig(known=known)
    link.venue.lists = script(*known)
    link.run(1)
    link.venue.by_id["a"] = script(*answer)
    for updates in frames:
        link.loop.call_soon(link.venue.feed.updates, updates)
        link.run(0.1)
    link.run(5)
    return link


def sizes_told(link):
    return [None if each.order.doubted else each.order.filled for each in link.account.changes if "fill" in each.events]


@pytest.mark.parametrize(
    ("known", "updates", "without_an_answer"),
    [
        pytest.param([], streamed(200, 2), None, id="more than was ordered"),
        pytest.param([resting("a", quantity=2)], streamed(200, 200), None, id="more than was ordered before"),
        pytest.param([], streamed(200, 200, last=2), None, id="more than its trade"),
        pytest.param([], streamed(2, 2, last=200), None, id="a trade above the total"),
        pytest.param([], streamed(200, 200, 200, value=200, average_price=None), None, id="far from its trade's price"),
        pytest.param([], streamed(200, None, budget=200), None, id="far above its budget"),
        pytest.param([], streamed(200, 200, last=200), 200, id="only the fee is left, which proves nothing"),
    ],
)
def test_a_size_in_the_wrong_unit_is_looked_up_or_unknown(rig, known, updates, without_an_answer):
    assert sizes_told(stream(rig, [updates], [TRUE], known)) == [2]
    for answer in (VenueError("no"), 60):
        assert sizes_told(stream(rig, [updates], [answer], known)) == [without_an_answer]


def test_an_order_that_is_still_open_does_not_pass_for_filled_and_later_frames_keep_their_place(rig):
    half = filled("a", 0, status="open", quantity=2, filled=1, value=100)
    link = stream(rig, [streamed(100, 2, status="open", client_id="mine"), [TRUE]], [1, half])
    assert (sizes_told(link), link.ended, link.told("a").order.client_id) == ([1, 2], ["a"], "mine")


def test_after_missed_frames_the_stream_stands_if_the_venue_agrees(rig):
    link = stream(rig, [streamed(2, 2, last="0.1")], [trade("a", -1, "1.9"), TRUE])
    assert (sizes_told(link), link.account.changes[0].order.fees) == ([2], {"USDT": Decimal("1.1")})


def test_the_last_bit_of_a_known_order_is_told_in_full_while_the_venue_is_down(rig):
    link = stream(rig, [streamed(2, 2, last="0.1")], [VenueError("no")], known=[resting("a", quantity=2)])
    assert sizes_told(link) == [2]


def test_an_answer_that_lags_does_not_overrule_the_stream(rig):
    assert sizes_told(stream(rig, [streamed(2, 2, last=2, fee="0.001")], [LAGGING])) == [1, 2]


@pytest.mark.parametrize(
    ("fees", "questions"), [(["0.1", "0"], 0), (["0.001", "0.001", "0.0012"], 1), (["0.001", "0.00001"], 2)]
)
def test_an_account_that_pays_next_to_nothing_is_asked_once_for_each_rate(rig, fees, questions):
    frames = [streamed(2, 2, last=2, fee=fee) for fee in fees]
    assert len(stream(rig, frames, [TRUE]).venue.asked) == questions


@pytest.mark.wide
@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        (BinanceSimulator, ["z", "z|q", "l", "z|q|l"]),
        (BinanceSpotSimulator, ["z", "z|q", "l", "z|q|l"]),
        (OkxSimulator, ["accFillSz", "accFillSz|sz", "accFillSz|sz|fillSz"]),
        (HyperliquidSimulator, ["origSz", "sz"]),
    ],
)
def test_no_venue_tells_a_size_that_is_100_times_too_large(start, inbox, file, kind, fields):
    class Inflating(kind):
        def frames(self, client, order, fill):
            texts = [
                each if isinstance(each, str) else _encode(each).decode()
                for each in super().frames(client, order, fill)
            ]
            pattern = rf'("(?:{self.wrong if fill else "none"})": ?")([\d.]+)'
            return [re.sub(pattern, lambda found: f"{found[1]}{Decimal(found[2]) * 100}", text) for text in texts]

    with Inflating() as venue:
        file["accounts"]["main"] = venue.account() | {"catch_up_every": "1h"}
        start()
        for venue.wrong in fields:
            title = inbox.wait_for(venue.fill(venue.place(quantity="2"))).title
            assert title.startswith("Bought an unknown amount" if venue.wrong == "sz" else "Bought 2 "), venue.wrong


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
