"""Every REST call that is made to Binance, with its request weight."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from alertbot import Read


@dataclass(frozen=True)
class Call(Read):
    weight: int = 1
    #: Keeps a stream open or reads risk, so it must not wait behind a catch-up.
    urgent: bool = field(default=False, compare=False)


def _get(path: str, weight: int) -> Call:
    return Call("GET", path, weight=weight)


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
    listen_key: Call
    income: Call
    all_open_stops: Call
    open_stops: Call
    stop: Call
    stops: Call
    forced_orders: Call
    positions: Call
    margins: Call


def _futures(api: str, holdings: Call, history_weight: int) -> Calls:
    return Calls(
        time=Call("GET", f"{api}/time", signed=False, urgent=True),
        instruments=Call("GET", f"{api}/exchangeInfo", signed=False, urgent=True),
        holdings=holdings,
        all_open=_get(f"{api}/openOrders", 40),
        open=_get(f"{api}/openOrders", 1),
        order=_get(f"{api}/order", 1),
        orders=_get(f"{api}/allOrders", history_weight),
        trades=_get(f"{api}/userTrades", history_weight),
        trades_of_order=_get(f"{api}/userTrades", history_weight),
    )


def _futures_only(api: str, holdings: Call, account: str, income_weight: int) -> FuturesCalls:
    return FuturesCalls(
        listen_key=Call("POST", f"{api}/listenKey", urgent=True),
        income=_get(f"{api}/income", income_weight),
        all_open_stops=_get(f"{api}/openAlgoOrders", 40),
        open_stops=_get(f"{api}/openAlgoOrders", 1),
        stop=_get(f"{api}/algoOrder", 1),
        stops=_get(f"{api}/allAlgoOrders", 5),
        forced_orders=_get(f"{api}/forceOrders", 20),
        positions=replace(holdings, urgent=True),
        margins=Call("GET", account, weight=5, urgent=True),
    )


KEY = _get("/sapi/v1/account/apiRestrictions", 1)
SPOT = Calls(
    time=Call("GET", "/api/v3/time", signed=False, urgent=True),
    instruments=Call("GET", "/api/v3/exchangeInfo", signed=False, weight=20, urgent=True),
    holdings=_get("/api/v3/account", 20),
    all_open=_get("/api/v3/openOrders", 80),
    open=_get("/api/v3/openOrders", 6),
    order=_get("/api/v3/order", 4),
    orders=_get("/api/v3/allOrders", 20),
    trades=_get("/api/v3/myTrades", 20),
    trades_of_order=_get("/api/v3/myTrades", 5),
)
LINEAR = _futures("/fapi/v1", _get("/fapi/v3/positionRisk", 5), history_weight=5)
LINEAR_ONLY = _futures_only("/fapi/v1", LINEAR.holdings, "/fapi/v3/account", income_weight=30)
# COIN-M's history is documented at both 20 and 5, so the higher is counted.
INVERSE = _futures("/dapi/v1", _get("/dapi/v1/positionRisk", 1), history_weight=20)
INVERSE_ONLY = _futures_only("/dapi/v1", INVERSE.holdings, "/dapi/v1/account", income_weight=20)
