"""What is special to ccxt."""

import subprocess
import sys

import pytest

from alertbot.testing import wait_until
from alertbot_ccxt.extra import install_command
from alertbot_ccxt.simulator import CcxtBinanceSimulator, CcxtBybitSimulator
from tests.helpers import ROOT, mentions, replay


@pytest.mark.parametrize("simulator", [CcxtBybitSimulator, pytest.param(CcxtBinanceSimulator, marks=pytest.mark.wide)])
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


@pytest.mark.wide
def test_a_bybit_trade_that_names_no_category_is_not_taken_for_spot(file, start, inbox):
    with CcxtBybitSimulator() as venue:
        file["accounts"]["main"] = venue.account() | {"requests_per_second": 500, "catch_up_every": "1s"}
        bot = start()
        venue.dropping_data = True
        venue.fill(venue.place())
        filled = venue.now() / 1000
        inbox.wait_for("Bought 2 BTC")
        wait_until(lambda: bot.status()["accounts"]["main"]["seen_through"] > filled, "it to be seen through the fill")
        assert bot.status()["problems"] == []


def test_ccxt_polls_an_exchange_without_a_stream(file, start, inbox, only_loopback):
    with only_loopback.open("a") as at_startup:
        at_startup.write(
            "import ccxt.pro\nplain = ccxt.pro.binance.describe\n"
            "ccxt.pro.binance.describe = lambda self: self.deep_extend(plain(self), {'has': {'watchOrders': False}})"
        )
    with CcxtBinanceSimulator() as venue:
        file["accounts"]["main"] = venue.account() | {"requests_per_second": 500, "catch_up_every": "0.3s"}
        start()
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
        install_command()
        in subprocess.run([sys.executable, "-c", absent, tmp_path / "r.yaml"], capture_output=True, text=True).stderr
    )
