"""The totals with which a merged message begins."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal, localcontext

from alertbot.model.amounts import EXACT, ZERO, printable
from alertbot.store.items import Item
from alertbot.text.tally import AMOUNT_DIGITS, Tally, figures_of
from alertbot.text.wording import count, money, signed
from alertbot.tracking.ledger import Entry


def totals_of(items: Iterable[Item]) -> list[str]:
    """A line for each symbol that traded. An order that several alerts tell of counts once, as the last has it."""
    orders: dict[tuple[str | None, str, str], dict[str, Entry]] = defaultdict(dict)
    for item in items:
        if entry := item.details.traded:
            orders[item.account, entry.market, entry.symbol][entry.order_id] = entry
    return [
        printable(f"{symbol} {market} ({account}): {' · '.join(_facts(list(entries.values())))}")
        for (account, market, symbol), entries in orders.items()
    ]


def _facts(entries: Sequence[Entry]) -> list[str]:
    tally, first = Tally(), entries[0]
    for entry in entries:
        tally.add(entry)
    figures = figures_of([tally])
    inverse = first.market == "inverse"
    unit = first.quote if inverse else first.base
    with localcontext(EXACT):
        bought, sold = (_size(entries, side, inverse) for side in ("buy", "sell"))
        net = bought - sold
    facts = [count(len(entries), "order")]
    facts += [
        f"{word} {money(size, unit, AMOUNT_DIGITS)}" for word, size in (("bought", bought), ("sold", sold)) if size
    ]
    facts.append(f"net change {signed(net, unit)}")
    if fees := figures.fees.parts():
        facts.append(f"fees {', '.join(fees)}")
    if profit := figures.realised():
        facts.append(f"profit {', '.join(profit)}")
    return facts


def _size(entries: Sequence[Entry], side: str, inverse: bool) -> Decimal:
    """An inverse position is counted in the quote currency."""
    return sum((entry.value if inverse else entry.quantity for entry in entries if entry.side == side), ZERO)
