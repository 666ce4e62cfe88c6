"""What an order's trades add to its snapshot."""

from decimal import Decimal

import pytest

from alertbot import Trade
from alertbot.tracking.trades import with_trades
from tests.helpers import order

ROUNDED = {"quantity": 3, "filled": 3, "average_price": Decimal("89.333333")}


def trade(quantity=1, price=None, fee=None, **fields):
    fields = {"quantity": quantity, "price": price, "fee": fee, "fee_coin": "USDT"} | fields
    return Trade(
        id="t", order_id="1", symbol="S", **{k: Decimal(v) if type(v) is int else v for k, v in fields.items()}
    )


def counted(*figures, **fields):
    return trade(*figures, counts=True, **fields)


def usdt(amount, **more):
    return {"fees": {"USDT": Decimal(amount)}} | more


@pytest.mark.parametrize(
    ("snapshot", "trades", "result"),
    [
        pytest.param({}, [trade(1, 9, 1)], {"filled": 0, "fees": None}, id="the snapshot has yet to show it"),
        pytest.param({"filled": 4}, [trade(1, 10), trade(3, 20)], {"average_price": 17.5}, id="average"),
        pytest.param({"filled": 2}, [trade(1, 10), trade(1)], {"average_price": None}, id="a price is missing"),
        pytest.param(
            {"market": "inverse", "filled": 200}, [trade(100, 10), trade(100, 40)], {"average_price": 16}, id="inverse"
        ),
        pytest.param(ROUNDED, [trade(2, 89), trade(1, 90)], {"value": 268}, id="a rounded average"),
        pytest.param(ROUNDED, [trade(2, 89), trade(1, 91)], {"value": Decimal("267.999999")}, id="they disagree"),
        pytest.param(
            ROUNDED | {"value": Decimal("268.001")},
            [trade(2, 89), trade(1, 90)],
            {"value": Decimal("268.001")},
            id="a stated value",
        ),
        pytest.param({"forced": "adl", "quantity": None, "filled": 1}, [trade(3)], {"filled": 3}, id="forced"),
        pytest.param({"forced": "adl", "quantity": None, "filled": 5}, [trade(3)], {"filled": 5}, id="never less"),
        pytest.param({"forced": "adl", "filled": 1}, [trade(3)], {"filled": 1}, id="forced, with a size"),
        pytest.param(
            {"forced": "adl", "quantity": None, "filled": 1, "value": 9}, [trade(3)], {"filled": 1}, id="or value"
        ),
        pytest.param({"quantity": None, "filled": 1}, [trade(3)], {"filled": 1}, id="not forced"),
        pytest.param(
            {"filled": 2},
            [trade(fee=1), trade(fee=2, fee_coin_assumed=True)],
            usdt(3, fees_cover=2, fee_coin_assumed=True),
            id="fees",
        ),
        pytest.param({"filled": 2}, [trade(fee=1), trade(fee=2, fee_coin=None)], usdt(1, fees_cover=1), id="no coin"),
        pytest.param({"filled": 2}, [trade()], {"fees": None}, id="no fee"),
        pytest.param({"filled": 2}, [trade(None, fee=1, filled_after=2)], usdt(1, fees_cover=2), id="no size"),
        pytest.param({"filled": 2}, [trade(fee=1, filled_after=2)], {"fees_cover": 1}, id="the first is missing"),
        pytest.param({"filled": 2} | usdt(5), [trade(2, fee=1)], usdt(5, fees_cover=2), id="the order's own fee"),
        pytest.param(
            {"filled": 2} | usdt(5, fees_cover=1, fee_coin_assumed=True),
            [trade(fee=1, filled_after=1), trade(fee=2, filled_after=2)],
            usdt(7, fees_cover=2, fee_coin_assumed=True),
            id="and a later trade's",
        ),
        pytest.param(
            {"filled": 2} | usdt(5, fees_cover=1), [trade(2, fee=1)], usdt(1, fees_cover=2), id="trades reach further"
        ),
        pytest.param({"filled": 1}, [trade(realised_profit=0)], {"realised_profit": 0}, id="no profit"),
        pytest.param(
            {"filled": 1, "realised_profit": 4}, [trade(realised_profit=1)], {"realised_profit": 4}, id="own profit"
        ),
        pytest.param(
            {"filled": 1, "liquidity": "taker"}, [trade(liquidity="maker")], {"liquidity": "taker"}, id="own role"
        ),
        pytest.param(
            {"updated": 5.0},
            [counted(1, 10, time=7.0), counted(3, 20), trade(9, 9, time=9.0)],
            {"filled": 4, "value": 70, "updated": 7.0},
            id="trades that count",
        ),
        pytest.param({"updated": 5.0}, [counted(time=4.0)], {"updated": 5.0}, id="a later snapshot"),
        pytest.param({}, [counted()], {"filled": 1, "value": None, "updated": None}, id="with no price or time"),
        pytest.param(
            {"filled": 1, "value": 10, "realised_profit": 3} | usdt(1),
            [counted(2)],
            usdt(1, filled=2, value=None, realised_profit=None, fees_cover=1),
            id="the figures of a lower total go",
        ),
        pytest.param({"filled": 1} | usdt(1, fees_cover=0), [counted(2)], {"fees_cover": 0}, id="a fee covers no more"),
        pytest.param({"filled": 1}, [counted(2)], {"fees_cover": None}, id="and none covers nothing"),
        pytest.param({"filled": 1, "value": 9}, [counted(1, 10)], {"value": 9}, id="the same total keeps its value"),
        pytest.param(
            {"filled": 3}, [counted(1, 10), counted(1, 10)], {"filled": 3, "value": None}, id="they are behind"
        ),
        pytest.param({"filled": 3}, [counted(1, 10), counted(2, 5)], {"value": 20}, id="they give the value"),
    ],
)
def test_with_trades(snapshot, trades, result):
    whole = with_trades(order(**{"quantity": 999} | snapshot), trades)
    assert {name: getattr(whole, name) for name in result} == result
