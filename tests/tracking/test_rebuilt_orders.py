from decimal import Decimal as D

import pytest
from msgspec.structs import asdict

from alertbot import Funding, Order
from alertbot.tracking.ledger import Entry, funding_entry, gain_entry, order_of
from tests.helpers import order

NAMES = {"symbol": "BTCUSDT", "side": "sell", "base": "BTC", "quote": "USDT"}


def entry(market="linear", **fields):
    usual = {"quantity": 1, "priced": 1, "value": 100, "profit": 3} | fields
    amounts = {name: D(value) if type(value) is int and "gaps" not in name else value for name, value in usual.items()}
    return Entry(order_id="1", market=market, **{"fees": {"USDT": D(1)}} | NAMES | amounts)


@pytest.mark.parametrize(
    ("second", "differences"),
    [
        ({}, {}),
        ({"market": "spot"}, {"market": "spot", "realised_profit": None}),
        ({"market": "inverse"}, {"market": "inverse", "filled": D(220)}),
        ({"priced": 0}, {"value": None, "average_price": None}),
        ({"fee_gaps": 1}, {"fees_cover": D(0)}),
        ({"profit_gaps": 1}, {"realised_profit": None}),
        ({"profit_after_fees": 5, "fees_in_profit": {}}, {"realised_profit": None, "profit_after_fees": D(5)}),
        ({"profit_gaps": 1, "fees_in_profit": {}}, {"realised_profit": None}),
    ],
)
def test_an_order_is_rebuilt_from_its_entries(second, differences):
    usual = {"market": "linear", "filled": D(2), "value": D(220), "average_price": D(110), "realised_profit": D(6)}
    expected = Order(id="1", status="unknown", fees={"USDT": D(2)}, **NAMES | usual | differences)
    assert order_of([entry(), entry(value=120, **second)]) == expected


def test_funding_and_a_gain_add_nothing_else():
    nothing = {"quantity": 0, "priced": 0, "value": 0, "fees": {}, "profit": 0}
    paid = Funding(id="f", time=1, symbol="BTCUSDT", market="linear", amount=D(-2), coin="USDT")
    unnamed = {"order_id": "", "side": "", "base": None, "quote": None, "funding": {"USDT": -2}}
    assert asdict(funding_entry(paid)) == asdict(entry(**nothing)) | unnamed
    assert gain_entry(order(side="sell"), D(5), D(2)) == entry("spot", gain=5, gain_on=2, **nothing)
