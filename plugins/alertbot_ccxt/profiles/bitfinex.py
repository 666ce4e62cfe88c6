"""Rows are arrays."""

from typing import Any

from alertbot import amount
from alertbot_ccxt.profile import OPEN_ORDERS, TRADES, Listing, Profile, Row, fee

_CLIENT_ID, _CREATED, _UPDATED, _STATUS = 2, 4, 5, 13
_FEE = 9
_STATUSES = {"ACTIVE": "open", "PARTIALLY": "open", "EXECUTED": "closed", "FORCED": "closed"}
_ENDED_EARLY = ("CANCELED", "INSUFFICIENT", "RSN_")


def _order(row: Row, raw: list[Any]) -> Row:
    # The status is a sentence, such as "IOC CANCELED was: PARTIALLY FILLED @ 107.6(-0.2)".
    now = str(raw[_STATUS]).partition("was:")[0]
    ended_early = any(word in now for word in _ENDED_EARLY)
    status = "canceled" if ended_early else _STATUSES.get(now.partition(" ")[0], now)
    times = {"timestamp": raw[_CREATED], "lastUpdateTimestamp": raw[_UPDATED]}
    return times | {"status": status, "clientOrderId": raw[_CLIENT_ID]}


def _trade(row: Row, raw: list[Any]) -> Row:
    """A fee paid is negative, which ccxt mends only over REST."""
    charged = amount(raw[_FEE])
    return {} if charged is None else fee(charged.copy_negate(), row["fee"]["currency"])


PROFILE = Profile(
    tested=("spot",),
    one_socket=True,
    one_list=True,
    lists=(Listing(OPEN_ORDERS), Listing("fetchClosedOrders", 500), Listing(TRADES, 1000, by="end")),
    needs_symbols=(),
    order=_order,
    trade=_trade,
)
