import asyncio
import json
import time
from decimal import Decimal

import pytest

from alertbot import KeyFacts, Margin, Order, OrderRef, VenueError
from alertbot.accounts.checked_gap import CheckedGap
from alertbot.testing import wait_until
from alertbot_okx.venue import Okx
from tests.helpers import cli, mentions, settle
from tests.plugins.asking import ask, catch_up


@pytest.fixture
def file(okx, inbox):
    body = "{{ kind }} {{ order.id }} filled={{ order.filled }} stop={{ order.stop }}"
    return {
        "accounts": {"main": okx.account() | {"requests_per_second": 1000, "catch_up_every": "1s"}},
        "channels": {"hook": inbox.webhook()},
        "rules": [{"name": "ended", "when": ["fill", "cancel", "reject"], "body": body}],
    }


def test_a_dead_business_socket_is_told_once_and_costs_no_fill(okx, inbox, start):
    okx.refusing_business = True
    start()
    inbox.wait_for("socket for stops is down")
    okx.set_stop("5")
    okx.set_stop("5", state="order_failed", failCode="51008")
    inbox.wait_for("reject 5 ")
    settle(okx, inbox)
    assert (okx.connections, mentions(inbox, "socket for stops is down")) == (1, 1)


@pytest.mark.wide
def test_lists_of_stops_that_fail_are_told_and_cost_no_fill(okx, inbox, start):
    okx.rest_status = lambda request: 404 if "algo" in request.path else None
    start()
    inbox.wait_for("lists of stops cannot be read")
    with okx.unreachable():
        missed = okx.fill(okx.place())
    inbox.wait_for(f"fill {missed} ")


def test_a_new_contract_and_a_cancelled_stop_arrive_live(okx, inbox, start, file):
    file["accounts"]["main"]["catch_up_every"] = "1h"
    bot = start()
    wait_until(lambda: len(okx.subscribers) == 2)
    okx.contract_sizes["DOGE-USDT-SWAP"] = Decimal(1000)
    order = okx.fill(okx.place(base="DOGE", quantity="500", price="0.2"))
    assert "Late" not in inbox.wait_for(f"fill {order} filled=500 ").body
    okx.set_stop("5")
    okx.set_stop("5", state="canceled")
    inbox.wait_for("cancel 5 filled=0 stop=stop_loss")
    assert "unreadable" not in bot.log


def test_a_long_gap_is_paged_and_reveals_an_old_order_through_its_fill(okx):
    okx.clock_skew = -9 * 86400
    old = okx.fill(okx.place(age=30 * 86400))
    recent = {okx.fill(okx.place(market="spot")) for _ in range(230)}
    okx.clock_skew = 0

    async def found(venue):
        gap = CheckedGap(venue, time.time() - 10 * 86400, time.time(), [], {}, True)
        updates = [update async for update in venue.catch_up(gap)]
        assert ["two hours" in text for text in gap.conclude()] == [True]
        return updates

    updates = ask(Okx, okx, found)
    assert {update.id for update in updates if isinstance(update, Order)} == recent | {old}
    assert {update.order_id for update in updates if isinstance(update, OrderRef)} == recent | {old}


def test_positions_margin_and_key_facts(okx):
    okx.hold(side="short", size="0.5", mark="60000", liquidation="66000")
    okx.margin_used, okx.key_facts["perm"] = Decimal(40), "read_only,trade"
    [position] = ask(Okx, okx, Okx.positions)
    assert (position.side, position.size, position.distance) == ("short", Decimal("0.5"), 10)
    assert ask(Okx, okx, Okx.margins) == [Margin(used=Decimal(40), pool="USDT")]
    assert ask(Okx, okx, Okx.key_facts) == KeyFacts(True, False, account_id=okx.key_facts["uid"])


def test_a_wrong_passphrase_is_named(okx):
    assert "check passphrase" in str(catch_up(Okx, okx, passphrase="not-the-one").error)


def test_a_skewed_clock_is_corrected(okx):
    order, okx.clock_skew = okx.place(), 120
    found = catch_up(Okx, okx)
    assert (found.error, list(found.orders)) == (None, [order])


@pytest.mark.wide
def test_a_stop_that_fires_in_an_outage_is_one_fill_though_sizes_cannot_be_read(okx, inbox, start):
    okx.rest_status = lambda request: 404 if request.path.endswith("instruments") else None
    okx.set_stop("5")
    bot = start()
    assert bot.stop() == 0
    child = okx.fill(okx.place(side="sell", quantity="0.01", details={"source": "7", "algoId": "5"}))
    okx.set_stop("5", state="effective", actualSide="sl")
    bot.start()
    inbox.wait_for(f"fill {child} filled=0.01 stop=stop_loss")
    bot.wait_until_caught_up()
    settle(okx, inbox)
    assert (mentions(inbox, f"fill {child} "), mentions(inbox, " 5 filled")) == (1, 0)


def test_a_recording_replays_with_its_contract_sizes(okx, inbox, start, tmp_path):
    recording = tmp_path / "frames.jsonl"
    bot = start("--record", str(recording))
    inbox.wait_for(okx.fill(okx.place(base="SOL", quantity="3", price="150")))
    assert bot.stop() == 0
    [alert] = cli("replay", "-c", bot.rules_file, "--json", recording).stdout.splitlines()
    assert json.loads(alert)["order"]["filled"] == "3"


def test_a_demo_account_is_sized_by_the_demo_instruments(okx):
    order, seen = okx.fill(okx.place()), set()
    okx.rest_status = lambda request: seen.add(request.headers.get("x-simulated-trading"))
    assert catch_up(Okx, okx, environment="demo").orders[order].filled == 2
    assert seen == {"1"}
    okx.contract_sizes.clear()
    assert order not in catch_up(Okx, okx, environment="demo").orders


def test_an_old_pair_of_stops_is_read_with_the_order_that_it_placed(okx):
    old = {"cTime": str(okx.now() - 3_600_000), "triggerTime": str(okx.now() - 5), "ordType": "oco"}
    okx.set_stop("5", state="effective", actualSide="sl", tpTriggerPx="65000", **old)
    child = okx.fill(okx.place("sell", details={"source": "7", "algoId": "5"}))
    orders = catch_up(Okx, okx).orders
    assert orders["5"].stop == "stop_loss"
    assert orders["5"].updated < orders[child].updated


def test_one_list_of_stops_that_fails_hides_no_other(okx):
    okx.set_stop("5", ordType="move_order_stop", slTriggerPx="")
    okx.rest_status = lambda request: 404 if request.query.get("ordType") == "trigger" else None
    assert list(catch_up(Okx, okx).orders) == ["5"]


def test_an_old_order_that_has_traded_comes_before_the_history(okx):
    old = okx.fill(okx.place(age=86400))
    okx.cancel(okx.place())
    assert next(iter(catch_up(Okx, okx).orders)) == old


def test_a_forced_close_that_has_no_order_is_built_from_its_fills(okx, monkeypatch):
    okx.fill(okx.fill(okx.place("sell", age=86400), "0.5"))
    fill_row = okx.fill_row
    monkeypatch.setattr(okx, "fill_row", lambda *pair: fill_row(*pair) | {"subType": "112", "ordId": "9"})

    async def found(venue):
        gap = CheckedGap(venue, venue.now() - 60, venue.now() + 1, [], {}, False)
        trades = [update async for update in venue.catch_up(gap)]
        return await venue.look_up(trades[0])

    [order] = ask(Okx, okx, found)
    assert (order.id, order.status, order.filled, order.forced) == ("9", "filled", 2, "delisting")


def test_a_fill_just_beyond_our_reading_of_the_clock_is_found(okx):
    okx.clock_skew = 8
    order = okx.fill(okx.place())
    assert list(catch_up(Okx, okx).orders) == [order]


def test_a_spot_order_that_traded_is_never_denied(okx):
    ref = OrderRef(order_id="9", symbol="BTC-USDT", time=time.time())
    with pytest.raises(VenueError):
        ask(Okx, okx, lambda venue: venue.look_up(ref))


def test_orders_stream_though_the_hints_are_refused(okx, inbox, start, file):
    file["accounts"]["main"]["catch_up_every"] = "1h"
    okx.channels["/ws/v5/private"] = {"orders"}
    start()
    assert "Late" not in inbox.wait_for(f"fill {okx.fill(okx.place())} ").body


@pytest.mark.wide
def test_many_questions_stay_inside_the_documented_limits(okx):
    okx.enforces_limits = True

    async def questions(venue):
        return await asyncio.gather(*(venue.margins() for _ in range(12)))

    assert len(ask(Okx, okx, questions, requests_per_second=None)) == 12
    assert okx.rate_limited == 0


@pytest.mark.parametrize(("after_outage", "told"), [(False, [0, 1, 0]), (True, [1, 0, 0])])
def test_one_failure_of_the_lists_of_stops_is_told_only_if_they_were_needed(okx, after_outage, told):
    okx.rest_status = lambda request: 404 if "algo" in request.path else None

    async def blind_spots(venue):
        gap = CheckedGap(venue, time.time() - 60, time.time(), [], {}, after_outage)
        assert [update async for update in venue.catch_up(gap)] == []
        return sum("lists of stops" in text for text in gap.conclude())

    async def three_passes(venue):
        return [await blind_spots(venue) for _ in range(3)]

    assert ask(Okx, okx, three_passes) == told
