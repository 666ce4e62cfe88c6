"""What each command does, and the text of its answer. Everything here blocks."""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from alertbot.chat import actions
from alertbot.chat.commands import Answer
from alertbot.control.desk import Desk
from alertbot.control.positions import Holdings
from alertbot.text import cells
from alertbot.text.tally import Figures
from alertbot.text.wording import clock, count, describe_order, span

ORDERS_ON_A_PAGE = 15
WAIT_FOR_POSITIONS = 8


def _status(desk: Desk, argument: str) -> Answer:
    status, now = desk.status(), time.time()
    lines = [f"Open: {each.title} · {cells.ago(each.time)} · /ack {each.alert}" for each in status.incidents]
    lines += [f"Problem: {problem}" for problem in status.problems]
    for name, account in status.accounts.items():
        seen = f"checked {cells.ago(account.seen_through)}" if account.seen_through else "not seen yet"
        lines.append(f"{name}: {account.state} · {seen} · {count(account.open_orders, 'open order')}")
    for name, channel in status.channels.items():
        if waiting := channel.queued + channel.held:
            lines.append(f"Channel {name}: {count(waiting, 'alert')} waiting")
        if channel.set_aside:
            lines.append(f"Channel {name}: {count(channel.set_aside, 'alert')} set aside")
    lines += [f"Muted: {mute.subject}, for {span(mute.until - now)}" for mute in status.mutes]
    if status.incidents:
        return Answer(f"{count(len(status.incidents), 'open alert')}, not acknowledged", lines)
    return Answer("All is well" if status.healthy else "Something is wrong", lines)


def _orders(desk: Desk, argument: str) -> Answer:
    found = desk.open_orders(int(argument) if argument.isdecimal() else 1, ORDERS_ON_A_PAGE)
    lines = list(found.doubts)
    if found.pages > 1:
        lines.append(f"Page {found.page} of {found.pages}. For another: /orders {found.page % found.pages + 1}")
    for each in found.orders:
        order = each.order
        stop = order.stop and f"{order.stop.replace('_', ' ')} at {cells.price(order.trigger_price)}"
        filled = f"{cells.order_filled(order)} filled" if order.filled else None
        facts = (describe_order(order), f"{order.symbol} {order.product or order.market}", stop, filled, each.account)
        lines.append(" · ".join(filter(None, facts)))
    title = count(found.total, "open order").capitalize()
    return Answer(f"{title} when last seen" if found.doubts else title, lines)


def _positions(desk: Desk, argument: str) -> Answer:
    return Answer("Positions", [line for each in desk.positions(WAIT_FOR_POSITIONS) for line in _holdings(each)])


def _holdings(holdings: Holdings) -> Iterator[str]:
    yield f"{holdings.name}: {holdings.note}"
    for each in holdings.positions:
        facts = [f"{each.symbol} {each.side} {cells.position_size(each)}", f"mark {cells.price(each.mark_price)}"]
        if each.distance is None:
            facts.append("no liquidation price")
        else:
            limit = cells.price(each.liquidation_price)
            facts.append(f"{cells.percent(each.distance)} from liquidation at {limit}")
        if each.unrealised_profit is not None:
            facts.append(f"unrealised {cells.unrealised(each)}")
        yield " · ".join(facts)
    if holdings.read_at and not holdings.positions:
        yield "No open positions"
    yield from map(cells.margin_use, holdings.margins)


def _today(desk: Desk, argument: str) -> Answer:
    totals = desk.today()
    lines = list(totals.doubts)
    if totals.symbols:
        lines += [text[:1].upper() + text[1:] for text in _sums(totals.figures)]
    for each in totals.symbols:
        facts = [count(each.figures.fills, "fill"), *_sums(each.figures)]
        lines.append(f"{each.symbol} {each.market} ({each.account}): {' · '.join(facts)}")
    fills = count(totals.figures.fills, "fill")
    if totals.doubts:
        return Answer(f"Today: {fills}, incomplete" if totals.figures.fills else "Today: incomplete", lines)
    through = [f"Seen through {clock(totals.counted_through, desk.zone())}"] if totals.counted_through else []
    return Answer(f"Today: {fills}", lines + through)


def _sums(figures: Figures) -> list[str]:
    sums = {"volume": figures.volume.parts(), "fees": figures.fees.parts(), "realised": figures.profit.parts(True)}
    return [f"{name} {', '.join(parts)}" for name, parts in sums.items() if parts]


def _help(desk: Desk, argument: str) -> Answer:
    return Answer("alertbot", [f"/{name} {each.meaning}" for name, each in MENU.items()])


class _Entry(NamedTuple):
    meaning: str
    run: Callable[[Desk, str], Answer]
    #: It changes something, and is quick.
    acts: bool = False


MENU = {
    "status": _Entry("Whether every account is being watched", _status),
    "orders": _Entry("Open orders", _orders),
    "positions": _Entry("Positions, and their distance to liquidation", _positions),
    "today": _Entry("Today's fills, volume, fees and profit", _today),
    "ack": _Entry("Acknowledge the open alerts, so that they stop ringing", actions.acknowledge, acts=True),
    "mute": _Entry(
        "Hold alerts for a while, as in /mute 2h, or only an account's or a rule's", actions.mute, acts=True
    ),
    "unmute": _Entry("End every mute, or that of an account or a rule", actions.unmute, acts=True),
    "help": _Entry("This list", _help),
}


def answer(desk: Desk, name: str, argument: str) -> Answer:
    return MENU.get(name, MENU["help"]).run(desk, argument)
