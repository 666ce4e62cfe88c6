"""Binance's stream events. Their one-letter keys are spelt out as in REST, so that one reader serves both."""

from collections.abc import Collection

from alertbot import Missed, RiskChanged, Update, VenueError, amount, decode_json, positive
from alertbot_binance.errors import socket_failure
from alertbot_binance.money import FUNDING
from alertbot_binance.rows import Row, read_id, read_order, read_stop, read_trade
from alertbot_binance.symbols import CONTEXT_EVENT, Instruments, futures_market

_COMMON = {"s": "symbol", "S": "side", "p": "price", "T": "updateTime"}
_EFFECT = {"R": "reduceOnly", "cp": "closePosition", "ps": "positionSide"}
_ORDER = _COMMON | {"i": "orderId", "c": "clientOrderId", "o": "type", "X": "status", "q": "origQty"}
_ORDER |= {"z": "executedQty"}
_SPOT_ORDER = _ORDER | {"P": "stopPrice", "Z": "cummulativeQuoteQty", "Q": "origQuoteOrderQty", "O": "time"}
_SPOT_ORDER |= {"W": "workingTime", "w": "isWorking", "d": "trailingDelta"}
_FUTURES_ORDER = _ORDER | _EFFECT | {"sp": "stopPrice", "ap": "avgPrice", "ot": "origType", "er": "expiryReason"}
_STOP = _COMMON | _EFFECT | {"aid": "algoId", "caid": "clientAlgoId", "o": "orderType", "X": "algoStatus"}
_STOP |= {"q": "quantity", "tp": "triggerPrice", "ai": "actualOrderId", "rm": "rejectReason"}
_TRADE = {"s": "symbol", "i": "orderId", "t": "id", "l": "qty", "L": "price", "z": "executedQty", "T": "time"}
_TRADE |= {"n": "commission", "N": "commissionAsset", "rp": "realizedPnl", "m": "maker"}
_ENDINGS = {
    "listenKeyExpired": "the listen key has expired",
    "eventStreamTerminated": "Binance ended the subscription",
    "serverShutdown": "Binance's server is shutting down",
}


def parse(text: str, markets: Collection[str], instruments: Instruments, now: float) -> list[Update]:
    """Orders outside `markets` are dropped, since no catch-up would cover them."""
    frame = decode_json(text)
    if isinstance(frame.get("error"), dict):
        raise socket_failure(frame["error"], now)
    event = frame.get("event") or frame.get("data") or frame
    name = event.get("e")
    if name == "executionReport":
        return _order_and_trade(_spot_row(event), event, "spot", instruments) if "spot" in markets else []
    if name in ("ORDER_TRADE_UPDATE", "ALGO_UPDATE", "ALGO_ORDER_UPDATE"):
        fields = {"T": event.get("T") or event.get("E")} | event["o"]
        if (market := futures_market(fields["s"])) not in markets:
            return []
        if name == "ORDER_TRADE_UPDATE":
            return _order_and_trade(_futures_row(fields), fields, market, instruments)
        return [read_stop(_stop_row(fields), market, instruments)]
    if name == "ACCOUNT_UPDATE" and event.get("a", {}).get("m") == FUNDING:
        # The frame gives the payment no id.
        return [RiskChanged(), Missed(subject="funding")]
    if name in ("ACCOUNT_UPDATE", "ACCOUNT_CONFIG_UPDATE", "MARGIN_CALL"):
        return [RiskChanged()]
    if name in _ENDINGS:
        raise VenueError(_ENDINGS[name])
    if name == CONTEXT_EVENT:
        for market, row in event["markets"].items():
            instruments.learn(market, row)
    elif '"X"' in text:
        raise ValueError("an order came in an event that is not known")
    return []


def _spelt_out(fields: Row, names: dict[str, str]) -> Row:
    return {name: fields[letter] for letter, name in names.items() if letter in fields}


def _spot_row(event: Row) -> Row:
    # On a cancel, `c` is the id of the request to cancel.
    client_id = event.get("C") or event.get("c")
    cause = event.get("eR") or event.get("r")
    return _spelt_out(event, _SPOT_ORDER) | {"clientOrderId": client_id, "expiryReason": cause}


def _futures_row(fields: Row) -> Row:
    row = _spelt_out(fields, _FUTURES_ORDER)
    if fields.get("st") == "ALGO_CONDITION":
        row["algoId"] = fields.get("si")
    if fields.get("x") == "NEW":
        row["time"] = fields["T"]
    return row


def _stop_row(fields: Row) -> Row:
    row = _spelt_out(fields, _STOP)
    if fields.get("X") == "NEW":
        row["createTime"] = fields["T"]
    return row


def _order_and_trade(row: Row, fields: Row, market: str, instruments: Instruments) -> list[Update]:
    traded = positive(fields.get("l"))
    if not traded:
        return [read_order(row, market, instruments)]
    if read_id(fields.get("t")):
        trade = read_trade(_spelt_out(fields, _TRADE), market, instruments)
        return [trade, read_order(row, market, instruments)]
    # A trade with no id could not be told from its REST copy and would count twice, so a catch-up has to fetch it.
    if traded == positive(fields.get("z")):
        row["realizedPnl"] = fields.get("rp")
        if fields.get("N") and (fee := amount(fields.get("n"))) is not None:
            row["fees"] = {fields["N"]: fee}
    return [Missed(), read_order(row, market, instruments)]
