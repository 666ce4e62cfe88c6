"""What each command does, and the text of its answer. Everything here blocks."""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from alertbot.chat import actions, books
from alertbot.chat.commands import Answer
from alertbot.control.accounts import BadRequest
from alertbot.control.desk import Desk
from alertbot.control.positions import Holdings
from alertbot.control.selection import Selection
from alertbot.model.risk import Position
from alertbot.text import cells
from alertbot.text.wording import count, describe_order, span, symbol_name

ORDERS_ON_A_PAGE = 15
WAIT_FOR_POSITIONS = 8


def _status(desk: Desk, argument: str) -> Answer:
    wanted, status, now = desk.select(argument), desk.status(), time.time()
    lines = [f"Open: {each.title} · {cells.ago(each.time)} · /ack {each.alert}" for each in status.incidents]
    lines += [f"{each.state}: {each.title} · {each.account}" for each in status.standing]
    lines += [f"Problem: {problem}" for problem in status.problems]
    for name, account in status.accounts.items():
        if wanted.account in (None, name):
            seen = f"checked {cells.ago(account.seen_through)}" if account.seen_through else "not seen yet"
            orders = (
                desk.open_orders(1, 1, wanted._replace(account=name)).total if wanted.symbols else account.open_orders
            )
            lines.append(f"{name}: {account.state} · {seen} · {count(orders, 'open order')}")
    for name, channel in status.channels.items():
        if waiting := channel.queued + channel.held:
            lines.append(f"Channel {name}: {count(waiting, 'alert')} waiting")
        if channel.set_aside:
            lines.append(f"Channel {name}: {count(channel.set_aside, 'alert')} set aside")
    lines += [f"Muted: {mute.subject}, for {span(mute.until - now)}" for mute in status.mutes]
    if status.incidents:
        return Answer(f"{count(len(status.incidents), 'open alert')}, not acknowledged", lines)
    if status.standing and status.healthy:
        return Answer(f"{count(len(status.standing), 'warning')} still standing", lines)
    return Answer("All is well" if status.healthy else "Something is wrong", lines)


def _orders(desk: Desk, argument: str) -> Answer:
    words, page = books.split_off_number(desk, argument)
    found = desk.open_orders(page or 1, ORDERS_ON_A_PAGE, desk.select(words), by_price=True)
    lines = list(found.doubts)
    if found.pages > 1:
        another = " ".join(filter(None, ("/orders", words, str(found.page % found.pages + 1))))
        lines.append(f"Page {found.page} of {found.pages}. For another: {another}")
    for each in found.orders:
        order = each.order
        stop = order.stop and f"{order.stop.replace('_', ' ')} at {cells.price(order.trigger_price)}"
        filled = f"{cells.order_filled(order)} filled" if order.filled else None
        facts = (
            describe_order(order),
            f"{symbol_name(order)} {order.product or order.market}",
            stop,
            filled,
            each.account,
        )
        lines.append(" · ".join(filter(None, facts)))
    title = count(found.total, "open order").capitalize()
    return Answer(f"{title} when last seen" if found.doubts else title, lines)


def _positions(desk: Desk, argument: str) -> Answer:
    readings = desk.positions(WAIT_FOR_POSITIONS)
    wanted = desk.select(argument)  # Only now is the symbol of a position known that no order has named.
    chosen = [each for each in readings if wanted.account in (None, each.account)]
    return Answer("Positions", [line for each in chosen for line in _holdings(each, wanted)])


def _holdings(holdings: Holdings, wanted: Selection) -> Iterator[str]:
    yield f"{holdings.name}: {holdings.note}"
    positions = [each for each in holdings.positions if wanted.has(each.symbol)]
    for each in positions:
        yield " · ".join(_facts(each, holdings))
    if holdings.read_at and not positions:
        yield "No open positions"
    yield from map(cells.margin_use, holdings.margins)


def _facts(position: Position, holdings: Holdings) -> Iterator[str]:
    yield f"{position.symbol} {position.side} {cells.position_size(position)}"
    if position.leverage:
        yield cells.leverage(position)
    if position.entry_price:
        yield f"entry {cells.price(position.entry_price)}"
    yield f"mark {cells.price(position.mark_price)}"
    if position.distance is None:
        yield "no liquidation price"
    else:
        yield f"{cells.percent(position.distance)} from liquidation at {cells.price(position.liquidation_price)}"
    if position.unrealised_profit is not None:
        yield f"unrealised {cells.unrealised(position)}"
    yield from holdings.protection(position)


def _help(desk: Desk, argument: str) -> Answer:
    lines = [f"/{name} {each.meaning}" for name, each in MENU.items()]
    return Answer("alertbot", [*lines, "Add an account or a symbol to narrow a question, as in /orders main BTC"])


class _Entry(NamedTuple):
    meaning: str
    run: Callable[[Desk, str], Answer]
    #: It changes something, and is quick.
    acts: bool = False


MENU = {
    "status": _Entry("Whether every account is being watched", _status),
    "orders": _Entry("Open orders", _orders),
    "positions": _Entry("Positions, with their stops and distance to liquidation", _positions),
    "balance": _Entry("Coins and equity", books.balance),
    "today": _Entry("Today's fills, volume, fees and profit", books.today),
    "profit": _Entry("What a period made, as in /profit 7d or /profit month", books.profit),
    "trades": _Entry("The last trades", books.trades),
    "ack": _Entry("Acknowledge the open alerts, so that they stop ringing", actions.acknowledge, acts=True),
    "mute": _Entry(
        "Hold alerts for a while, as in /mute 2h, or those of an account, a rule or a symbol", actions.mute, acts=True
    ),
    "unmute": _Entry("End every mute, or that of an account, a rule or a symbol", actions.unmute, acts=True),
    "help": _Entry("This list", _help),
}


def answer(desk: Desk, name: str, argument: str) -> Answer:
    try:
        return MENU.get(name, MENU["help"]).run(desk, argument)
    except BadRequest as refusal:
        return Answer("That was not understood", [str(refusal)])
