from decimal import Decimal

import pytest

from alertbot import Scope, Unreadable, VenueError
from tests.plugins.ccxt.exchanges import BitgetCoinSwaps, DeribitLinear, GateSwaps, KuCoinFutures, OkxSwaps
from tests.plugins.ccxt.helpers import ask

OKX = {"instId": "BTC-USDT-SWAP", "instType": "SWAP", "pos": "-50", "posSide": "net", "mgnMode": "cross", "lever": "10"}
OKX |= {"avgPx": "59000", "markPx": "60000", "liqPx": "66000", "notionalUsd": "30000", "upl": "-500", "imr": "3000"}
OKX |= {"mmr": "120"}
DERIBIT = {"instrument_name": "BTC_USDC-PERPETUAL", "kind": "future", "direction": "sell", "size": -30000}
DERIBIT |= {"size_currency": -0.5, "mark_price": 60000, "estimated_liquidation_price": 66000}
CLOSED = {"instrument_name": "BTC-PERPETUAL", "kind": "future", "direction": "zero", "size": 0, "size_currency": 0}
GATE = {"contract": "BTC_USDT", "size": -5000, "leverage": "0", "value": "30000", "margin": "3000", "mode": "single"}
GATE |= {"entry_price": "59000", "liq_price": "66000", "mark_price": "60000", "maintenance_rate": "0.005"}
KUCOIN = {"symbol": "XBTUSDTM", "currentQty": -500, "markPrice": 60000, "liquidationPrice": 66000, "crossMode": True}


def positions(venue):
    return ask(venue.account(), lambda ccxt: ccxt.positions())


@pytest.mark.parametrize(
    ("kind", "path", "rows"),
    [
        (OkxSwaps, "/account/positions", [OKX]),
        (DeribitLinear, "/get_positions", [DERIBIT, CLOSED]),
        (GateSwaps, "/usdt/positions", [GATE]),
        (KuCoinFutures, "/positions", [KUCOIN]),
    ],
)
def test_a_position_is_sized_in_coins_and_has_its_distance(kind, path, rows):
    with kind() as venue:
        venue.overrides[path] = rows
        (position,) = positions(venue)
    assert (position.market, position.side, position.size, position.distance) == ("linear", "short", Decimal("0.5"), 10)


def test_a_missing_mark_price_is_taken_from_the_ticker():
    with OkxSwaps() as venue:
        venue.overrides["/account/positions"] = [OKX | {"markPx": ""}]
        venue.overrides["/market/ticker"] = [{"instId": "BTC-USDT-SWAP", "instType": "SWAP", "last": "55000"}]
        assert [position.distance for position in positions(venue)] == [20]


def test_positions_that_cannot_be_read_are_not_taken_for_none():
    with OkxSwaps() as venue, pytest.raises(VenueError):
        positions(venue)


def test_a_row_that_cannot_be_read_blinds_only_itself():
    with OkxSwaps() as venue:
        venue.overrides["/account/positions"] = [
            OKX,
            OKX | {"instId": "BTC-USD-SWAP", "markPx": "", "notionalUsd": "1"},
        ]
        position, blind = positions(venue)
    assert (position.symbol, type(blind), blind.scope) == ("BTC/USDT:USDT", Unreadable, Scope(symbol="BTC/USD:BTC"))


def test_a_list_that_cannot_be_read_blinds_only_itself_and_a_contract_sized_in_the_coin_is_linear():
    row = {"symbol": "BTCUSD", "marginCoin": "BTC", "holdSide": "long", "total": "0.5", "marginMode": "crossed"}
    row |= {"openPriceAvg": "59000", "markPrice": "60000", "liquidationPrice": "54000", "unrealizedPL": "0.008"}
    answers = {"COIN-FUTURES": [row], "USDC-FUTURES": [], "USDT-FUTURES": (400, {"code": "40034", "msg": "No"})}
    with BitgetCoinSwaps() as venue:
        venue.overrides["/all-position"] = lambda query: answers[query["productType"]]
        position, blind = positions(venue)
    assert (position.market, position.size, position.unrealised_profit) == ("linear", Decimal("0.5"), None)
    assert isinstance(blind, Unreadable)
