"""Adds up the digests as a reader would, and the simulators' books beside them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal

from alertbot.testing import Simulator
from alertbot.testing.receiver import Message
from benchmarks.chaos.rules import without_renames
from benchmarks.chaos.venues import FEES_IN_BASE

Totals = dict[tuple[str, str], Decimal]
_FIGURE = re.compile(r"(?:^  |, )(bought|sold|volume|fees) (?:at least )?(-?[\d,.]+)", re.MULTILINE)


def period_of(message: Message) -> str | None:
    return message.body.partition("\n")[0] if message.title.startswith("Digest: ") else None


def reported(messages: Iterable[Message]) -> Totals:
    by_period = {period: message.body for message in messages if (period := period_of(message))}
    totals: Totals = defaultdict(Decimal)
    for body in by_period.values():
        for section in without_renames(body).split("\nAccount ")[1:]:
            account = section.partition("\n")[0]
            for figure, amount in _FIGURE.findall(section):
                totals[account, figure] += Decimal(amount.replace(",", ""))
    return totals


def booked(venues: Mapping[str, Simulator]) -> Totals:
    totals: Totals = defaultdict(Decimal)
    for account, venue in venues.items():
        for order in venue.orders.values():
            # On an inverse contract the simulator's quantity is in dollars.
            inverse = order.market == "inverse"
            side = "bought" if order.side == "buy" else "sold"
            totals[account, side] += order.filled / order.price if inverse else order.filled
            totals[account, "volume"] += order.filled if inverse else order.value
            if account not in FEES_IN_BASE:
                totals[account, "fees"] += order.fee
    return totals
