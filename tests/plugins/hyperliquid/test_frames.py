import json
from decimal import Decimal

import pytest

from alertbot import Missed
from alertbot_hyperliquid.rows import read_fill
from alertbot_hyperliquid.venue import Hyperliquid
from tests.helpers import cli, kinds, replay

ADDRESS = "0x" + "aB" * 20
NOW = 1797775391000
NO_HASH = "0x" + "0" * 64
HEAD = f"accounts:\n  main: {{venue: hyperliquid, address: {ADDRESS}}}\nchannels:\n  hook: json://127.0.0.1:9/\n"
KINDS = ("fill", "partial_fill", "partial_cancel", "cancel", "reject", "triggered", "liquidation")
RULES = "rules:\n" + "".join(f"  - when: {kind}\n" for kind in KINDS)


def fill(tid=1, **fields):
    usual = {"coin": "ETH", "px": "2000", "sz": "1", "side": "B", "time": NOW, "dir": "Open Long", "hash": "0x7c"}
    return usual | {"oid": 5, "tid": tid, "crossed": False, "fee": "0.3", "feeToken": "USDC"} | fields


def fills(*rows, **more):
    return {"channel": "userFills", "data": {"user": ADDRESS, "fills": rows, **more}}


def order(status, left, **fields):
    usual = {"coin": "ETH", "side": "B", "limitPx": "2100", "sz": left, "origSz": "2", "oid": 5, "timestamp": NOW}
    return {"channel": "orderUpdates", "data": [{"order": usual | fields, "status": status, "statusTimestamp": NOW}]}


def twap(status, done):
    state = {"coin": "ETH", "side": "B", "sz": "2", "executedSz": done, "executedNtl": "0", "timestamp": NOW}
    row = {"time": NOW // 1000, "twapId": 7, "status": {"status": status}, "state": state}
    return {"channel": "userTwapHistory", "data": {"history": [row]}}


@pytest.fixture
def alerts(tmp_path):
    return lambda *frames: replay(tmp_path, frames, head=HEAD, rules=RULES)


def test_fills_add_up_and_give_price_fee_and_profit(alerts):
    closing = {"dir": "Close Short", "closedPnl": "-4.5"}
    first, second = fill(1, **closing), fill(2, px="2001", builderFee="0.1", **closing)
    told = alerts(order("open", "2"), fills(first), fills(first, isSnapshot=True), fills(second), order("filled", "0"))
    assert kinds(told) == ["partial_fill", "fill"]
    ended = told[1]["order"]
    assert "ETH perpetual" in told[1]["body"]
    assert (ended["average_price"], ended["fees"], ended["realised_profit"]) == ("2000.5", {"USDC": "0.6"}, "-9")


def test_old_fills_and_what_is_no_order_announce_nothing(alerts):
    liquidated = fill(2, oid=6, liquidation={"liquidatedUser": ADDRESS})
    assert not alerts(fills(fill(), liquidated, isSnapshot=True), fills(fill(0, dir="Spot Dust Conversion")))


@pytest.mark.parametrize(
    ("status", "left", "told"),
    [
        ("filled", "0.5", ["partial_cancel"]),
        ("marginCanceled", "1", ["partial_cancel"]),
        ("reduceOnlyCanceled", "0", ["cancel"]),
        ("internalCancel", "2", ["cancel"]),
        ("iocCancelRejected", "2", ["reject"]),
        ("triggered", "2", ["triggered"]),
        ("somethingNew", "2", []),
    ],
)
def test_statuses(alerts, status, left, told):
    assert kinds(alerts(order(status, left))) == told


def test_a_stop_for_a_whole_position_takes_its_size_from_its_fills(alerts):
    told = alerts(order("open", "0", origSz="0"), fills(fill(sz="3")), order("filled", "0", origSz="0"))
    assert (told[-1]["kind"], told[-1]["order"]["filled"]) == ("fill", "3")


@pytest.mark.parametrize(
    ("facts", "is_ours"),
    [
        ({"liquidation": {"liquidatedUser": ADDRESS}}, True),
        ({"liquidation": {"liquidatedUser": "0x" + "2" * 40}, "crossed": True}, False),
        ({"liquidation": {"method": "market"}, "crossed": True}, True),
        ({"liquidation": {"method": "market"}}, False),
        ({"dir": "Auto-Deleveraging"}, True),
    ],
)
def test_only_the_users_own_liquidation_is_one(alerts, facts, is_ours):
    told = [alert for alert in alerts(fills(fill(1, **facts), fill(2, **facts))) if alert["kind"] == "liquidation"]
    assert [alert["order"]["filled"] for alert in told] == ["2"] * is_ours


def test_a_delisted_perp_is_closed_by_the_venue_and_an_outcomes_payout_is_no_order(alerts):
    settled = fill(dir="Settlement", side="A", closedPnl="-3", hash=NO_HASH)
    told = alerts(fills(settled, settled | {"coin": "#10", "px": "0.0", "oid": 6}))
    assert {alert["order"]["symbol"] for alert in told} == {"ETH"}
    assert any(alert["title"].startswith("Delisted") for alert in told)


def test_positions_that_are_closed_at_one_instant_with_no_order_stay_apart(alerts):
    closes = [fill(0, oid=0, coin=coin, sz=size, dir="Settlement") for coin, size in (("ETH", "1"), ("SOL", "7"))]
    told = [alert["order"] for alert in alerts(fills(*closes)) if alert["kind"] == "liquidation"]
    assert [(each["symbol"], each["filled"]) for each in told] == [("ETH", "1"), ("SOL", "7")]


@pytest.mark.parametrize(("crossed", "may_be_slice"), [(True, True), (False, False)])
def test_a_makers_fill_is_no_slice_though_it_has_no_hash(crossed, may_be_slice):
    assert read_fill(fill(hash=NO_HASH, crossed=crossed), ADDRESS).may_be_slice == may_be_slice


@pytest.mark.parametrize(("coin", "before"), [("ETH", Decimal("-1.5")), ("@107", None)])
def test_a_perps_fill_states_the_position_before_it(coin, before):
    assert read_fill(fill(coin=coin, startPosition="-1.5"), ADDRESS).trade.position_before == before


@pytest.mark.parametrize(
    ("frames", "price"),
    [
        ([order("open", "2")], 2100),
        ([order("open", "2", reduceOnly=True)], None),
        ([order("triggered", "2")], None),
        ([order("triggered", "2"), order("marginCanceled", "2")], None),
        ([order("filled", "0")], None),
        ([order("iocCancelRejected", "2")], None),
        ([order("badAloPxRejected", "2")], 2100),
    ],
)
def test_a_limit_that_may_be_a_slippage_bound_is_no_price(frames, price):
    venue = Hyperliquid(Hyperliquid.Settings(venue="hyperliquid", address=ADDRESS))
    assert [venue.parse(json.dumps(frame)) for frame in frames][-1][-1].price == price


def test_funding_on_the_stream_asks_for_a_reading():
    venue = Hyperliquid(Hyperliquid.Settings(venue="hyperliquid", address=ADDRESS))
    frames = [{"channel": "userFundings", "data": {"fundings": [], "isSnapshot": is_old}} for is_old in (True, False)]
    assert [venue.parse(json.dumps(frame)) for frame in frames] == [[], [Missed(subject="funding")]]


@pytest.mark.parametrize("named", [{}, {"twapId": 7}])
def test_a_twap_is_one_order_whether_or_not_its_slices_come_as_plain_fills_too(alerts, named):
    frames = [twap("activated", "0")]
    for number in (1, 2):
        piece = fill(number, oid=10 + number, hash=NO_HASH, crossed=True)
        listed = {"channel": "userTwapSliceFills", "data": {"twapSliceFills": [{"twapId": 7, "fill": piece}]}}
        frames += [fills(piece | named), listed, order("filled", "0", oid=10 + number, origSz="1")]
    told = alerts(*frames, twap("finished", "2"))
    assert [(alert["kind"], alert["order"]["id"]) for alert in told] == [("partial_fill", "twap-7"), ("fill", "twap-7")]
    assert told[1]["order"]["fees"] == {"USDC": "0.6"}


@pytest.mark.parametrize(("done", "told"), [("2", ["partial_fill", "fill"]), ("1.5", ["partial_fill"])])
def test_a_twap_row_without_an_id_ends_only_the_twap_whose_slices_it_adds_up(alerts, done, told):
    pieces = [{"twapId": 7, "fill": fill(number, oid=10 + number)} for number in (1, 2)]
    ended = twap("finished", done)
    del ended["data"]["history"][0]["twapId"]
    assert kinds(alerts({"channel": "userTwapSliceFills", "data": {"twapSliceFills": pieces}}, ended)) == told


def test_names_come_from_the_recording_and_are_never_guessed(alerts):
    context = {"channel": "alertbotInstrument", "data": {"coin": "@9", "base": "ABC", "quote": "USDH"}}
    told = alerts(context, *(order("filled", "0", coin=coin) for coin in ("@9", "@10", "xyz:GOLD", "PURR/USDC")))
    names = [(alert["order"]["base"], alert["order"]["quote"]) for alert in told]
    assert names == [("ABC", "USDH"), (None, None), ("GOLD", None), ("PURR", "USDC")]


@pytest.mark.parametrize(
    "block",
    [
        "address: 0x{}",
        'address: "{}"',
        f"address: {ADDRESS}, private_key: 0x{{}}",
        "address: " + "word " * 11 + "{:.8}",
    ],
)
def test_a_private_key_is_refused_and_not_repeated(tmp_path, block):
    key = "4c0883a6" * 8
    (tmp_path / "rules.yaml").write_text(HEAD.replace(f"address: {ADDRESS}", block.format(key)) + RULES)
    result = cli("check", "-c", tmp_path / "rules.yaml")
    assert result.exit_code
    assert "looks like a private key" in result.output or "unknown key 'private_key'" in result.output
    assert key[:8] not in result.output
