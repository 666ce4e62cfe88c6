"""1.5 BTC, of which orders tie up 0.5, in the shapes of the captures in ccxt's source."""

from decimal import Decimal

import pytest

from alertbot import Balance, VenueError
from alertbot_ccxt.profiles import PROFILES
from tests.plugins.ccxt.exchanges import BingX, Bitfinex, Bitstamp, Bitvavo, Coinbase, CryptoCom, Htx, Kraken, Mexc
from tests.plugins.ccxt.helpers import ask

FREE_AND_LOCKED = {
    "balances": [{"asset": "BTC", "free": "1", "locked": "0.5"}, {"asset": "ETH", "free": "0", "locked": "0"}]
}
COINBASE = {"type": "ACCOUNT_TYPE_CRYPTO", "currency": "BTC", "available_balance": {"value": "1", "currency": "BTC"}}
COINBASE["hold"] = {"value": "0.5", "currency": "BTC"}
HTX = [{"currency": "btc", "type": "trade", "balance": "1"}, {"currency": "btc", "type": "frozen", "balance": "0.5"}]
WALLETS = {
    BingX: ("/account/balance", FREE_AND_LOCKED),
    Bitfinex: ("/r/wallets", [["exchange", "BTC", 1.5, 0, 1], ["funding", "BTC", 9, 0, 9]]),
    Bitstamp: ("/account_balances", [{"currency": "btc", "total": "1.5", "available": "1", "reserved": "0.5"}]),
    Bitvavo: ("/balance", [{"symbol": "BTC", "available": "1", "inOrder": "0.5"}]),
    Coinbase: ("/brokerage/accounts", {"accounts": [COINBASE], "has_next": False}),
    CryptoCom: (
        "/user-balance",
        [{"position_balances": [{"instrument_name": "BTC", "quantity": "1.5", "reserved_qty": "0.5"}]}],
    ),
    Htx: ("/balance", {"type": "spot", "list": HTX}),
    Kraken: (
        "/BalanceEx",
        {"XXBT": {"balance": "1", "hold_trade": "0.5"}, "XBT.F": {"balance": "0.5", "hold_trade": "0"}},
    ),
    Mexc: ("/v3/account", FREE_AND_LOCKED),
}


@pytest.mark.parametrize("kind", WALLETS)
def test_a_spot_wallet(kind):
    path, wallet = WALLETS[kind]
    with kind() as venue:
        venue.overrides[path] = wallet
        balances = ask(venue.account(), lambda ccxt: ccxt.read_balances())
    assert balances == [Balance(coin="BTC", total=Decimal("1.5"), free=Decimal(1))]


def test_a_wallet_that_is_refused_is_not_taken_for_an_empty_one():
    with Kraken() as venue, pytest.raises(VenueError):
        venue.overrides["/BalanceEx"] = 200, {"error": ["EGeneral:Permission denied"]}
        ask(venue.account(), lambda ccxt: ccxt.read_balances())


def test_balances_are_read_only_where_they_are_tested():
    claimed = {name for name, profile in PROFILES.items() if profile.spot_balances and profile.tested}
    assert claimed == {kind.exchange for kind in WALLETS}
