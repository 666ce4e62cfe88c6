"""The orders that were open when their account was last seen."""

import math
import sqlite3
import time
from collections.abc import Mapping

from msgspec import Struct

from alertbot.control.accounts import unseen
from alertbot.control.status import SelfReport
from alertbot.model.identity import StoredAccount
from alertbot.model.order import Order
from alertbot.store.views import count_open_orders, read_open_orders


class OpenOrder(Struct, frozen=True):
    account: str
    order: Order


class OpenOrders(Struct, frozen=True):
    """One page of them."""

    orders: list[OpenOrder]
    #: On all pages together.
    total: int
    page: int
    pages: int
    #: Why the list may be out of date. With any, an empty list does not show that nothing is open.
    doubts: list[str]


def open_orders(
    db: sqlite3.Connection,
    accounts: Mapping[str, StoredAccount | None],
    report: SelfReport,
    page: int,
    size: int | None,
    symbols: list[str] | None,
    by_price: bool,
) -> OpenOrders:
    stored = {name: account for name, account in accounts.items() if account}
    names = {account.id: name for name, account in stored.items()}
    vanished = {
        account.id: [key for link in account.sight.links.values() for key in link.holes] for account in stored.values()
    }
    total = count_open_orders(db, vanished, symbols)
    size = size or max(total, 1)
    pages = max(1, math.ceil(total / size))
    page = min(max(page, 1), pages)
    found = read_open_orders(db, vanished, symbols, range((page - 1) * size, page * size), by_price)
    orders = [OpenOrder(names[account], order) for account, order in found]
    now, zone = time.time(), report.zone
    doubts = [f"{name}: {text}" for name, each in accounts.items() for text in unseen(each, now, report.watching, zone)]
    return OpenOrders(orders, total, page, pages, doubts)
