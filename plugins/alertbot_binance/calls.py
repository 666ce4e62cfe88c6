"""Every REST call that is made to Binance, with its request weight."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from alertbot import Limit, Read

# Weight is counted by IP address, so the trader's own bots spend from the same limit.
OUR_SHARE = 0.6
SPOT_WEIGHT = Limit("spot weight", 6000, 60, share=OUR_SHARE)
FUTURES_WEIGHT = Limit("futures weight", 2400, 60, share=OUR_SHARE, host="binance futures")
DEMO_FUTURES_WEIGHT = replace(FUTURES_WEIGHT, host="binance demo futures")


@dataclass(frozen=True)
class Call(Read):
    """A read with its request weight."""

    weight: int = 1
    #: A host without it has no such stops, or at least lists their children like any order.
    may_be_absent: bool = False


def _get(path: str, weight: int) -> Call:
    return Call("GET", path, weight=weight)


def _get_stops(path: str, weight: int) -> Call:
    return Call("GET", path, weight=weight, may_be_absent=True)


class Calls(NamedTuple):
    """What all markets have."""

    time: Call
    instruments: Call
    holdings: Call
    all_open: Call
    open: Call
    order: Call
    orders: Call
    trades: Call
    trades_of_order: Call


class FuturesCalls(NamedTuple):
    """What USD-M and COIN-M have besides."""

    listen_key: Call
    income: Call
    all_open_stops: Call
    open_stops: Call
    stop: Call
    stops: Call
    forced_orders: Call
    account: Call


def _futures(api: str, holdings: Call, history_weight: int) -> Calls:
    return Calls(
        time=Call("GET", f"{api}/time", signed=False),
        instruments=Call("GET", f"{api}/exchangeInfo", signed=False),
        holdings=holdings,
        all_open=_get(f"{api}/openOrders", 40),
        open=_get(f"{api}/openOrders", 1),
        order=_get(f"{api}/order", 1),
        orders=_get(f"{api}/allOrders", history_weight),
        trades=_get(f"{api}/userTrades", history_weight),
        trades_of_order=_get(f"{api}/userTrades", history_weight),
    )


def _futures_only(api: str, account: str, income_weight: int) -> FuturesCalls:
    return FuturesCalls(
        listen_key=Call("POST", f"{api}/listenKey"),
        income=_get(f"{api}/income", income_weight),
        all_open_stops=_get_stops(f"{api}/openAlgoOrders", 40),
        open_stops=_get_stops(f"{api}/openAlgoOrders", 1),
        stop=_get(f"{api}/algoOrder", 1),
        stops=_get_stops(f"{api}/allAlgoOrders", 5),
        forced_orders=_get(f"{api}/forceOrders", 20),
        account=_get(account, 5),
    )


KEY = _get("/sapi/v1/account/apiRestrictions", 1)
SPOT = Calls(
    time=Call("GET", "/api/v3/time", signed=False),
    instruments=Call("GET", "/api/v3/exchangeInfo", signed=False, weight=20),
    holdings=_get("/api/v3/account", 20),
    all_open=_get("/api/v3/openOrders", 80),
    open=_get("/api/v3/openOrders", 6),
    order=_get("/api/v3/order", 4),
    orders=_get("/api/v3/allOrders", 20),
    trades=_get("/api/v3/myTrades", 20),
    trades_of_order=_get("/api/v3/myTrades", 5),
)
LINEAR = _futures("/fapi/v1", _get("/fapi/v3/positionRisk", 5), history_weight=5)
LINEAR_ONLY = _futures_only("/fapi/v1", "/fapi/v3/account", income_weight=30)
# COIN-M's history is documented at both 20 and 5, so the higher is counted.
INVERSE = _futures("/dapi/v1", _get("/dapi/v1/positionRisk", 1), history_weight=20)
INVERSE_ONLY = _futures_only("/dapi/v1", "/dapi/v1/account", income_weight=20)
