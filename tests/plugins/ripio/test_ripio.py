"""What is special to Ripio."""

import asyncio
from decimal import Decimal
from types import SimpleNamespace

import pytest

from alertbot import Order, OrderRef, Trade
from alertbot.accounts.checked_gap import CheckedGap
from alertbot_ripio.frames import Frames
from alertbot_ripio.rows import read_rest_order, read_trade
from alertbot_ripio.simulator import RipioSimulator
from alertbot_ripio.traded import Traded
from alertbot_ripio.venue import Ripio
from tests.helpers import kinds, replay
from tests.plugins.asking import ask, catch_up


def test_ripio_sees_a_fill_too_small_for_executed_amount(tmp_path):
    body = {"id": "1", "pair": "BTC_BRL", "side": "buy", "amount": 1, "executed_amount": 0, "remaining_amount": 0.99991}
    frames = [{"topic": "order_status", "body": body | {"status": s}} for s in ("executed_partially", "canceled")]
    assert [(a["kind"], a["order"]["filled"]) for a in replay(tmp_path, frames, account="rio")] == [
        ("partial_fill", "0.00009"),
        ("partial_cancel", "0.00009"),
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("POST/trade/ticket", "dtlgDemR+WztiUwDYoKKNTFxfSPp6h7yeLu3e2iU/oQ="),
        ("POST/v4/ticket", "qdcjSzxAxXsc1a+ebHuBuf+RrdEGL6rXFpfS9eqko4A="),
        ("GET/trade/orders", "bq916udSWLBCkTo+nu5PVWt/SVSaUBLyB4bRkqooMuM="),
        ("GET/trade/orders/AAAAAAAA-0000-4000-8000-000000000001", "mNMjgEbA23HqsMBCdwUeiyM1Pw6D2CNY/FTB5T+WevA="),
    ],
)
def test_ripio_signature(text, expected):
    settings = Ripio.Settings(venue="ripio", api_key="k", api_secret="made-up-secret-0123456789")
    assert Ripio(settings).signature(f"1790000000000{text}") == expected


@pytest.mark.parametrize("step", [1, -1])
def test_ripio_joins_order_and_trade_in_either_order_and_case(tmp_path, step):
    uuid, size = "abcdefab-0000-4000-8000-000000000001", "0.123456789012345678901"
    status = f'''{{"id":9,"topic":"order_status","body":{{"id":"{uuid}","pair":"ETH_BRL","side":"sell","amount":0,
        "status":"executed_completely","executed_amount":{size},"average_execution_price":0}}}}'''
    trade = f'''{{"id":1,"topic":"user_trades","body":{{"trade":{{"id":"t","pair_code":"ETH_BRL","amount":{size},
        "taker_or_maker":"taker","taker_order_id":"{uuid.upper()}","price":1.2e4,"fee":7,"fee_currency":"BRL"}}}}}}'''
    rules = "rules: [{when: [fill, fee_threshold: {above: 5 BRL}]}]"
    alerts = replay(tmp_path, [text.replace("\n", "") for text in (status, trade)[::step]], account="rio", rules=rules)
    assert kinds(alerts) == ["fill", "fee_threshold"]
    assert (alerts[1]["order"]["filled"], alerts[1]["order"]["average_price"]) == (size, "12000")


def test_ripio_keeps_to_one_request_a_second_and_takes_a_jump_in_the_id_as_a_hint(file, start, inbox):
    with RipioSimulator() as venue:
        venue.least_interval, venue.pairs = 1, ("ETH_BRL",)
        file["accounts"]["main"] = venue.account()
        start()
        seen = venue.place()
        venue.dropping_data = True
        missed = venue.fill(venue.place())
        venue.frames(venue.subscribers[0], venue.orders[missed], None)
        venue.dropping_data = False
        venue.fill(seen)
        assert "fee 0.0004 ETH" in inbox.wait_for(missed, "Late").body
        assert venue.throttled == 0


def test_trades_are_preferred_to_the_cut_amount_unless_they_run_ahead(tmp_path):
    def trade(number, size):
        names = {"id": number, "pair_code": "SOL_BRL", "taker_or_maker": "maker", "maker_order_id": "a"}
        return {"topic": "user_trades", "body": {"trade": names | {"amount": size}}}

    def status(word, executed, left):
        body = {"id": "a", "pair": "SOL_BRL", "side": "buy", "amount": 1, "status": word}
        return {"topic": "order_status", "body": body | {"executed_amount": executed, "remaining_amount": left}}

    partly = status("executed_partially", 0.1234, 0.87655)
    frames = [trade(1, 0.12345), partly, trade(2, 0.5), partly, status("canceled", 0.6234, 0.37655)]
    assert [(a["kind"], a["order"]["filled"]) for a in replay(tmp_path, frames, account="rio")] == [
        ("partial_fill", "0.12345"),
        ("partial_cancel", "0.62345"),
    ]


def test_a_trade_is_timed_by_its_date():
    names = {"id": "t", "pair_code": "ETH_BRL", "taker_or_maker": "taker", "taker_order_id": "a", "amount": 1}
    trade = read_trade(names | {"date": "2026-01-01T00:00:00.000Z", "timestamp": 1767236400000})
    assert (trade.time, trade.liquidity) == (1767225600, "taker")


def turn_down(simulator, path, status):
    async def refuse(request):
        return simulator.reply({"error_code": status * 100, "message": "No", "timestamp": simulator.now()}, status)

    routes = simulator.routes() | {f"GET /trade{path}": refuse}
    simulator.routes = lambda: routes


@pytest.mark.parametrize("status", [400, 404])
@pytest.mark.parametrize("path", ["/orders/open", "/orders", "/user/trades"])
def test_a_list_that_is_turned_down_is_no_empty_list(path, status):
    with RipioSimulator() as simulator:
        turn_down(simulator, path, status)
        assert f"code {status}00" in str(catch_up(Ripio, simulator).error)


def test_only_a_delisted_pair_may_have_no_history():
    with RipioSimulator() as simulator:
        orders = simulator.routes()["GET /trade/orders"]
        turn_down(simulator, "/orders", 400)
        refuse = simulator.routes()["GET /trade/orders"]
        simulator.routes()["GET /trade/orders"] = lambda r: (refuse if r.query["pair"] == "OLD_BRL" else orders)(r)
        assert catch_up(Ripio, simulator, symbols={"OLD_BRL": "spot"}).error is None
        assert "check 'pairs'" in str(catch_up(Ripio, simulator, pairs=["OLD_BRL"]).error)


def test_an_order_is_kept_when_its_trades_cannot_be_read():
    with RipioSimulator() as simulator:
        ref = OrderRef(order_id=simulator.fill(simulator.place()), symbol="ETH_BRL")
        turn_down(simulator, "/orders/trades", 400)
        assert [order.status for order in ask(Ripio, simulator, lambda venue: venue.look_up(ref))] == ["filled"]


def test_the_clock_is_taken_from_a_refusal():
    with RipioSimulator() as simulator:
        simulator.clock_skew = 600
        simulator.rest_status = lambda request: 500 if "server-time" in request.path else None
        assert catch_up(Ripio, simulator).error is None


@pytest.mark.parametrize(
    ("fields", "filled"),
    [
        ({"requested_amount": "0.00009", "executed_amount": 0}, "0.00009"),
        ({"requested_amount": "0.00043178", "executed_amount": "0.0004"}, "0.00043178"),
        ({"requested_amount": "500", "executed_amount": "0.04", "type": "market"}, "0.04"),
        ({"requested_amount": "0.00043178", "executed_amount": "0.0004", "status": "canceled"}, "0.0004"),
    ],
)
def test_a_complete_order_is_not_told_with_its_cut_amount(fields, filled):
    row = {"id": "a", "pair": "BTC_BRL", "side": "buy", "status": "executed_completely", "remaining_amount": 0}
    assert read_rest_order(row | fields).filled == Decimal(filled)


@pytest.mark.parametrize(("sizes", "filled"), [(["0.1", "0.02345"], "0.12345"), (["0.1"], "0.1234")])
def test_an_ended_order_waits_for_its_trades_but_not_for_ever(sizes, filled):
    body = {"id": "a", "pair": "SOL_BRL", "side": "buy", "amount": 1, "status": "canceled", "executed_amount": "0.1234"}
    trade = {"pair_code": "SOL_BRL", "taker_or_maker": "maker", "maker_order_id": "A"}

    async def play():
        frames, told = Frames(Traded()), []
        with frames.connection(SimpleNamespace(updates=told.extend)):
            told += frames.parse({"topic": "order_status", "body": body})
            for size in sizes:
                told += frames.parse({"topic": "user_trades", "body": {"trade": trade | {"id": size, "amount": size}}})
        return told

    *trades, order = asyncio.run(play())
    assert ([type(each) for each in trades], order.filled) == ([Trade] * len(sizes), Decimal(filled))


def after_an_outage(simulator, happenings):
    """Each order of the pass itself, with the number of requests made by then."""

    async def read(venue):
        first = CheckedGap(venue, venue.now() - 60, venue.now(), [], {}, False)
        known = [order async for order in venue.catch_up(first)]
        happenings()
        simulator.requests.clear()
        idle = {f"C{number}_BRL": "spot" for number in range(200)}
        gap, found = CheckedGap(venue, venue.now() - 60, venue.now() + 1, known, idle, True), {}
        async for order in venue.catch_up(gap):
            if isinstance(order, Order):
                gap.note_listed(order)
                found[order.id] = (order.status, order.filled, len(simulator.requests))
        return found

    return ask(Ripio, simulator, read)


def test_fills_of_open_orders_cost_one_request_for_their_pair_however_many_pairs_are_idle():
    with RipioSimulator() as simulator:
        whole, part = [simulator.place(age=30 * 86400) for _ in range(5)], simulator.place(base="BTC")
        found = after_an_outage(simulator, lambda: [*map(simulator.fill, whole), simulator.fill(part, "0.5")])
    assert found == dict.fromkeys(whole, ("filled", 2, 2)) | {part: ("open", Decimal("0.5"), 3)}


def test_orders_that_were_cancelled_are_asked_for_ten_at_a_time():
    with RipioSimulator() as simulator:
        orders = [simulator.place(age=30 * 86400) for _ in range(12)]
        found = after_an_outage(simulator, lambda: [*map(simulator.cancel, orders)])
    assert sorted(found.values()) == [("cancelled", 0, 3)] * 10 + [("cancelled", 0, 4)] * 2


@pytest.mark.wide
def test_each_shape_is_told_once_on_the_stream_and_by_catch_up(file, start, inbox):
    """The simulator's rows are shaped as in Ripio's v4 OpenAPI document. Ripio has no contracts."""

    def trade():
        ceiling = venue.fill(venue.place("buy", "0.04166666", market="ceiling"))
        sale = venue.fill(venue.place("sell", "0.00009", market="market"))
        part = venue.cancel(venue.fill(venue.place("sell", "1"), "0.12345"))
        stop = venue.fill(venue.place("sell", "0.5", market="stop_limit"))
        ended = [("fill", ceiling, "0.04166666"), ("fill", sale, "0.00009"), ("fill", stop, "0.5")]
        ended.append(("partial_cancel", part, "0.12345"))
        return [f"<{kind} {order} {size} at 12000 fee 0.02>" for kind, order, size in ended] + [f"<triggered {stop} "]

    body = "<{{ kind }} {{ order.id }} {{ order.filled }} at {{ order.average_price }} fee {{ order.fee_share }}>"
    with RipioSimulator() as venue:
        file["accounts"]["main"] = venue.account()
        file["rules"] = [{"when": kind, "body": body} for kind in ("fill", "partial_cancel", "triggered")]
        start()
        owed = trade()
        for text in owed:
            inbox.wait_for(text)
        with venue.unreachable():
            owed += trade()
        for text in owed:
            inbox.wait_for(text)
    everything = " ".join(message.body for message in inbox.messages)
    assert [everything.count(text) for text in owed] == [1] * len(owed)
