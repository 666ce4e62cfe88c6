"""What is special to BitMart, Loopring, Ripio and ccxt. The contract suite covers what they share."""

import subprocess
import sys
import zlib

import pytest

from alertbot.streams.frames import inflate
from alertbot.testing import wait_until
from alertbot_bitmart.simulator import BitMartSimulator
from alertbot_bitmart.venue import BitMart
from alertbot_ccxt.simulator import CcxtBinanceSimulator, CcxtBybitSimulator
from alertbot_loopring.simulator import LoopringSimulator
from alertbot_ripio.simulator import RipioSimulator
from alertbot_ripio.venue import Ripio
from tests.helpers import ROOT, cli, kinds, mentions, replay, run_replay, settle


@pytest.mark.parametrize(
    ("payload", "expected"),
    [
        ("bitmart.WebSocket", "f977411c53ed6436e4ec16ee57130139bf30d074e1aa3365da57260d08f0f2e4"),
        (
            '{"orderId":"900000000000000001","recvWindow":5000}',
            "ea5cd8dc9f14e3e6f9587c25a997c1be41e5c24fdc8a6a4fcf94903222b28408",
        ),
        (
            '{"orderId": "900000000000000001", "recvWindow": 5000}',
            "929dc3d271e089560ded18d9e499869fb4e2a7191197af967820d73a13861bf6",
        ),
        (
            '{"startTime":1767222000000,"endTime":1767225600000,"limit":200}',
            "3034e298410c8cfc9d2712c1bd32eaab797d7318eaeeba222985b49c2270e196",
        ),
        ("{}", "f833b54f1bcad11dbe30b6b615fe7e6f1b67437762726de605fbf5d1c721c56f"),
    ],
)
def test_bitmart_signature(payload, expected):
    settings = BitMart.Settings(venue="bitmart", api_key="k", api_secret="example-secret-key", memo="alert-memo")
    assert BitMart(settings).signature("1767225600000", payload) == expected


def test_bitmart_deflate_vector_and_bomb():
    vector = bytes.fromhex("ab562a494cca4955b2522a2ec82fd12f2d4e2dd2cf2f4a492d2a56d2514a492c4954b28a8ead0500")
    assert inflate(vector) == b'{"table":"spot/user/orders","data":[]}'
    with pytest.raises(ValueError, match="4 MiB"):
        inflate(zlib.compress(b" " * 20_000_000, wbits=-15))


def bitmart(**fields):
    row = {"symbol": "ADA_USDT", "side": "buy", "type": "market", "order_id": "5", "size": "0", "notional": "50"}
    return {"table": "spot/user/orders", "data": [row | {"filled_size": "100", "filled_notional": "49.9"} | fields]}


def test_bitmart_market_buy_with_only_the_numeric_state(tmp_path):
    traded = bitmart(state="5", last_fill_count="100", detail_id="t", dealFee="0.05")
    alerts = replay(tmp_path, [traded, traded, bitmart(state="12", dealFee="0")], account="mart")
    assert kinds(alerts) == ["partial_fill", "fill"]
    assert "fee 0.05 USDT (0.1%, coin assumed)" in alerts[1]["body"]


def test_bitmart_fee_rules_see_each_trade_with_the_totals_that_hold_it(tmp_path):
    def traded(number, value, fee):
        totals = {"size": "3", "filled_size": number, "filled_notional": value, "order_state": "partially_filled"}
        return bitmart(**totals, last_fill_count="1", detail_id=number, dealFee=fee)

    rules = "rules: [{name: a, when: {fee_threshold: {above: 0.2%}}}, {when: {fee_threshold: {above: 5 USDT}}}]"
    (alert,) = replay(tmp_path, [traded("1", "2000", "4"), traded("2", "4010", "4.02")], account="mart", rules=rules)
    assert (alert["order"]["value"], alert["order"]["fees"]) == ("4010", {"USDT": "8.02"})


def test_bitmart_says_when_a_trade_was_missed(tmp_path):
    frame = bitmart(order_state="filled", state="4", last_fill_count="40", detail_id="t", dealFee="0.02")
    assert "fee at least 0.02 USDT" in replay(tmp_path, [frame], account="mart")[0]["body"]


def test_bitmart_subscribes_to_a_long_list_and_pages_without_a_cursor(file, start, inbox):
    with BitMartSimulator() as venue:
        symbols = ["sol/usdt", *(f"C{n}_USDT" for n in range(44))]
        file["accounts"]["main"] = venue.account() | {
            "symbols": symbols,
            "requests_per_second": 500,
            "heartbeat": "0.2s",
        }
        for age in range(450):
            venue.place(age=age * 3600)
        bot = start()
        assert len(venue.subscribers[0].topics) == 45
        assert bot.status()["accounts"]["main"]["open_orders"] == 450
        assert sum("query/open-orders" in path for path in venue.requests) < 15
        wait_until(
            lambda: bot.status()["accounts"]["main"]["last_frame"] > bot.status()["accounts"]["main"]["last_catch_up"]
        )
        settle(venue, inbox)
        assert venue.connections == 1


def loopring(**fields):
    data = {"hash": "0x1", "market": "ETH-USDC", "side": "SELL", "status": "processed", "size": "1" + "0" * 18}
    data |= {"filledSize": "1" + "0" * 18, "filledVolume": "2000000000", "filledFee": "4000000"}
    return {"topic": {"topic": "order"}, "ts": 1797775391000, "data": data | fields}


def test_loopring_scales_exactly_and_charges_the_token_received(tmp_path):
    huge = "123456789012345678901234567890123456"
    frames = [loopring(), loopring(hash="0x2", market="AMM-LRC-GUSD", side="buy", size=huge, filledSize=huge)]
    first, second = (alert["order"] for alert in replay(tmp_path, frames, account="ring"))
    assert (first["average_price"], first["fees"]) == ("2000", {"USDC": "4"})
    assert (second["filled"], second["value"]) == ("123456789012345678.901234567890123456", "20000000")
    assert second["fees"] == {"LRC": "0.000000000004"}


def test_loopring_is_filled_only_when_its_status_says_so(tmp_path):
    alerts = replay(tmp_path, [loopring(status="processing"), loopring(filledSize="2" + "0" * 18)], account="ring")
    assert [(alert["kind"], alert["order"]["filled"]) for alert in alerts] == [("partial_fill", "1"), ("fill", "2")]


def test_ripio_sees_a_fill_too_small_for_executed_amount(tmp_path):
    body = {"id": "1", "pair": "BTC_BRL", "side": "buy", "amount": 1, "executed_amount": 0, "remaining_amount": 0.99991}
    frames = [{"topic": "order_status", "body": body | {"status": s}} for s in ("executed_partially", "canceled")]
    assert [(a["kind"], a["order"]["filled"]) for a in replay(tmp_path, frames, account="rio")] == [
        ("partial_fill", "0.00009"),
        ("partial_cancel", "0.00009"),
    ]


def test_loopring_never_guesses_decimals(tmp_path):
    result = run_replay(tmp_path, [loopring(market="NEW-USDC")], account="ring")
    assert not result.stdout
    assert "decimals: {NEW: N}" in result.stderr


def test_loopring_answers_pings_and_learns_decimals_from_the_api(file, start, inbox):
    with LoopringSimulator() as venue:
        file["accounts"]["main"] = venue.account() | {"markets": "eth/gusd", "requests_per_second": 500}
        start()
        wait_until(lambda: venue.pongs >= 3)
        venue.fill(venue.place(quote="GUSD"))
        assert inbox.wait_for("Bought 2 ETH at 2,500 GUSD")
        assert venue.connections == 1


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


@pytest.mark.parametrize("simulator", [CcxtBybitSimulator, CcxtBinanceSimulator])
def test_ccxt_loses_no_fill_in_a_burst_and_keeps_long_amounts(file, start, inbox, simulator):
    with simulator() as venue:
        file["accounts"]["main"] = venue.account() | {"requests_per_second": 500, "catch_up_every": "1h"}
        start()
        orders = [venue.place() for _ in range(1500)]
        for order in orders[::15]:
            venue.fill(venue.fill(order, "1"))
        venue.fill(venue.place(quantity="1234567890.123456789"))
        inbox.wait_for("Bought 1,234,567,890.123456789 BTC")
        assert {mentions(inbox, f"order {order}") for order in orders[::15]} == {1}
        assert not inbox.containing("late, ")


def test_ccxt_polls_an_exchange_without_a_stream(file, start, inbox, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import ccxt.pro\nplain = ccxt.pro.binance.describe\n"
        "ccxt.pro.binance.describe = lambda self: self.deep_extend(plain(self), {'has': {'watchOrders': False}})"
    )
    with CcxtBinanceSimulator() as venue:
        file["accounts"]["main"] = venue.account() | {"requests_per_second": 500, "catch_up_every": "0.3s"}
        start(env={"PYTHONPATH": str(tmp_path)})
        assert "Late" not in inbox.wait_for(venue.fill(venue.place()), "fee 24 USDT").body
        assert venue.connections == 0


def test_ccxt_fee_that_is_not_reported_is_unknown(tmp_path):
    head = "accounts: {main: {venue: ccxt, exchange: kucoin, api_key: k, api_secret: s}}\nchannels: {a: 'json://127.0.0.1'}\n"
    unified = {"id": "7", "symbol": "ETH/USDT", "side": "sell", "status": "closed", "filled": 1.5, "average": 2000.1}
    (alert,) = replay(tmp_path, [unified | {"fee": {"cost": 0, "currency": "USDT"}}], head=head)
    assert (alert["order"]["fees"], alert["order"]["value"]) == (None, "3000.15")


def test_the_extra_is_imported_only_when_used_and_named_when_missing(tmp_path):
    check = "from alertbot.cli import main; main(['check', '-c', sys.argv[1]], standalone_mode=False)"
    unused = f"import sys; {check}; assert 'ccxt' not in sys.modules"
    subprocess.run([sys.executable, "-c", unused, ROOT / "rules.example.yaml"], check=True, capture_output=True)
    (tmp_path / "r.yaml").write_text("accounts: {a: {venue: ccxt, exchange: okx, api_key: k, api_secret: s}}")
    absent = f"import sys; sys.modules['ccxt'] = None; {check}"
    assert (
        "pip install '.[ccxt]'"
        in subprocess.run([sys.executable, "-c", absent, tmp_path / "r.yaml"], capture_output=True, text=True).stderr
    )


def test_closed_venues_are_named_by_plugins_and_check(tmp_path):
    run_replay(tmp_path, [])
    assert cli("check", "-c", tmp_path / "rules.yaml").stderr.count("default address is unlikely to answer") == 3
    assert cli("plugins").stdout.count("closed: ") == 3
