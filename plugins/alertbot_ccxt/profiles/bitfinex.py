"""Rows are arrays."""

from typing import Any

from alertbot import amount
from alertbot_ccxt.profile import OPEN_ORDERS, TRADES, TRAILING, Listing, Profile, Row, fee, stop_loss

_CLIENT_ID, _CREATED, _UPDATED, _TYPE, _EARLIER_TYPE, _FLAGS, _STATUS = 2, 4, 5, 8, 9, 12, 13
_PRICE, _LIMIT_OF_A_STOP = 16, 19
_FEE = 9
_CLOSE_OR_REDUCE_ONLY = 512 | 1024
_STATUSES = {"ACTIVE": "open", "PARTIALLY": "open", "EXECUTED": "closed", "FORCED": "closed"}
_ENDED_EARLY = ("CANCELED", "INSUFFICIENT", "RSN_")


def _order(row: Row, raw: list[Any]) -> Row:
    # The status is a sentence, such as "IOC CANCELED was: PARTIALLY FILLED @ 107.6(-0.2)".
    sentence = str(raw[_STATUS])
    now = sentence.partition("was")[0]
    ended_early = any(word in now for word in _ENDED_EARLY)
    return _terms(row, raw) | {
        "status": "canceled" if ended_early else _STATUSES.get(now.partition(" ")[0], now),
        "forced": "liquidation" if sentence.startswith("FORCED") else None,
        "reduceOnly": bool(int(raw[_FLAGS] or 0) & _CLOSE_OR_REDUCE_ONLY) or "POSCLOSE" in sentence,
        "clientOrderId": raw[_CLIENT_ID],
        "timestamp": raw[_CREATED],
        "lastUpdateTimestamp": raw[_UPDATED],
    }


def _terms(row: Row, raw: list[Any]) -> Row:
    """A stop keeps its id when it fires, and may then take the type of the order that it becomes."""
    kind = str(raw[_TYPE]).removeprefix("EXCHANGE ")
    has_limit = kind not in ("MARKET", "STOP", "TRAILING STOP")
    terms: Row = {"type": "limit" if has_limit else "market", "triggerPrice": None, "stopPrice": None}
    if "STOP" in kind:
        terms |= {"triggerPrice": raw[_PRICE], "price": raw[_LIMIT_OF_A_STOP]}
    kinds = f"{kind} {raw[_EARLIER_TYPE]}"
    if "STOP" not in kinds:
        return terms
    return terms | (TRAILING if "TRAILING" in kinds else stop_loss(row)) | {"triggered": "STOP" not in kind}


def _trade(row: Row, raw: list[Any]) -> Row:
    """A fee paid is negative, which ccxt mends only over REST."""
    charged = amount(raw[_FEE])
    return {} if charged is None else fee(charged.copy_negate(), row["fee"]["currency"])


PROFILE = Profile(
    tested=("spot", "swap"),
    lacks=("quote_buy", "hedge_close", "inverse"),
    one_socket=True,
    one_list=True,
    lists=(Listing(OPEN_ORDERS), Listing("fetchClosedOrders", 500, days=14), Listing(TRADES, 1000, by="end")),
    needs_symbols=(),
    reports=("forced", "triggers_on"),
    spot_balances=True,
    order=_order,
    trade=_trade,
)
