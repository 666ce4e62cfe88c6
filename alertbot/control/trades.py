"""Past trades and round trips. The names of their fields are the columns of `alertbot trades`."""

import sqlite3
from decimal import Decimal

from msgspec import Struct

from alertbot.control.accounts import spelling
from alertbot.control.status import SelfReport
from alertbot.model.amounts import ZERO, plain
from alertbot.model.round_trip import RoundTrip
from alertbot.settings import keyword
from alertbot.store.accounts import read_accounts
from alertbot.store.trades import StoredTrade


class TradeRow(Struct, frozen=True, kw_only=True):
    """An order that traded, at the time of its last fill."""

    time: float
    account: str
    symbol: str
    market: str
    side: str
    #: None where it did not add up.
    quantity: Decimal | None
    price: Decimal | None
    value: Decimal | None
    fee: Decimal | None
    fee_coin: str | None
    #: Where fees were paid in several coins: `0.01 BNB + 2 ADA`.
    other_fees: str | None
    fee_complete: bool
    realised_profit: Decimal | None
    profit_after_fees: Decimal | None
    spot_gain: Decimal | None
    profit_coin: str | None
    base: str | None
    quote: str | None
    order_id: str
    client_id: str | None


class TripRow(Struct, frozen=True, kw_only=True):
    """A round trip, at the time at which it ended. Its amounts are in `coin`."""

    time: float
    account: str
    symbol: str
    market: str
    side: str
    size: Decimal
    entry_price: Decimal | None
    exit_price: Decimal | None
    profit: Decimal | None
    fees: Decimal | None
    funding: Decimal | None
    net: Decimal | None
    coin: str | None
    other_fees: str | None
    opened: float | None
    #: In seconds.
    held: Decimal | None
    ended_by: str | None
    complete: bool
    base: str | None
    quote: str | None


def account_names(db: sqlite3.Connection, report: SelfReport, only: str | None) -> dict[str, str]:
    """By id. The books of an account that has left the rules file are still the user's, so it is among them."""
    names = {account.id: account.name or f"{account.id} (earlier)" for account in read_accounts(db).values()}
    if only is None:
        return names
    wanted = keyword(spelling("account", only, dict.fromkeys([*report.accounts, *names.values()])))
    return {account_id: name for account_id, name in names.items() if keyword(name) == wanted}


def trade_row(account: str, trade: StoredTrade) -> TradeRow:
    order = trade.order
    fees = {coin: fee for coin, fee in (order.fees or {}).items() if fee} or dict(order.fees or {})
    fee_coin = order.settle if order.settle in fees else next(iter(fees), None)
    fee = fees.pop(fee_coin) if fee_coin else ZERO if order.fees_complete else None
    return TradeRow(
        time=trade.time,
        account=account,
        symbol=order.symbol,
        market=order.market,
        side=order.side,
        quantity=None if order.doubted else order.filled,
        price=order.average_price,
        value=None if order.doubted else order.value,
        fee=fee,
        fee_coin=fee_coin,
        other_fees=_listed(fees),
        fee_complete=order.fees_complete,
        realised_profit=order.realised_profit,
        profit_after_fees=order.profit_after_fees if order.realised_profit is None else None,
        spot_gain=trade.gain,
        profit_coin=order.settle,
        base=order.base,
        quote=order.quote,
        order_id=order.id,
        client_id=order.client_id,
    )


def trip_row(account: str, trip: RoundTrip) -> TripRow:
    return TripRow(
        time=trip.closed or 0,
        account=account,
        symbol=trip.symbol,
        market=trip.market,
        side=trip.side,
        size=trip.size,
        entry_price=trip.entry_price,
        exit_price=trip.exit_price,
        profit=trip.profit,
        fees=trip.fees,
        funding=trip.funding,
        net=trip.net,
        coin=trip.settle,
        other_fees=_listed(trip.other_fees or {}),
        opened=trip.opened,
        held=trip.held,
        ended_by=trip.ended_by,
        complete=trip.complete,
        base=trip.base,
        quote=trip.quote,
    )


def _listed(fees: dict[str, Decimal]) -> str | None:
    return " + ".join(f"{plain(fee)} {coin}" for coin, fee in fees.items() if fee) or None
