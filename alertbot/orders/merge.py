"""Joins two snapshots of an order so that repeats and stragglers change nothing."""

from operator import attrgetter
from typing import Any

from msgspec.structs import replace

from alertbot.orders.model import CLOSED, Order

# Once known, these stay known, whichever source leaves them out.
_LASTING = ("base", "quote", "product", "type", "client_id", "quantity", "budget", "lot", "price", "stop")
_LASTING_FACTS = (*_LASTING, "trigger_price", "triggered", "forced", "created", "effect", "market_price", "triggers_on")
_lasting_facts = attrgetter(*_LASTING_FACTS)
# These describe one filled total, and are wrong for any other.
_OF_THE_TOTAL = ("average_price", "value", "realised_profit", "liquidity")


def merge(known: Order, snapshot: Order) -> Order:
    """The order as both snapshots show it: the filled total never falls, and a closed order never reopens."""
    was_closed, closes = known.status in CLOSED, snapshot.status in CLOSED
    level = snapshot.filled == known.filled
    older = bool(snapshot.updated and known.updated and snapshot.updated < known.updated)
    newer = (not was_closed and (closes or not older)) if level else snapshot.filled > known.filled
    lead, other = (snapshot, known) if newer else (known, snapshot)

    changes: dict[str, Any] = {}
    ours, theirs = _lasting_facts(lead), _lasting_facts(other)
    if ours != theirs:
        changes = {name: lent for name, own, lent in zip(_LASTING_FACTS, ours, theirs, strict=True) if lent and not own}
    if level and lead.filled:
        changes |= {name: getattr(other, name) for name in _OF_THE_TOTAL if getattr(lead, name) is None}

    if other.fees is not None and (lead.fees is None or (level and _better_fees(other, lead, not newer and not older))):
        cover = other.fees_cover if other.fees_cover is not None or level else other.filled
        changes |= {"fees": other.fees, "fees_cover": cover, "fee_coin_assumed": other.fee_coin_assumed}

    if was_closed and lead.status != "filled":
        changes["status"] = known.status
    elif known.status == "filled":
        changes["status"] = "filled"
    elif closes and not newer:
        changes |= {"status": snapshot.status, "reason": snapshot.reason}
    return replace(lead, **changes) if changes else lead


def _better_fees(candidate: Order, current: Order, is_newer: bool) -> bool:
    if candidate.fees_complete != current.fees_complete:
        return candidate.fees_complete
    # Some venues reset the fee on a closing row, so zero never replaces an amount.
    has_amount = any((candidate.fees or {}).values())
    return has_amount and (is_newer or not any((current.fees or {}).values()))


def events_between(before: Order | None, after: Order) -> tuple[str, ...]:
    events: tuple[str, ...] = ("new",) if before is None else ()
    if after.filled > before.filled if before else after.filled:
        events += ("fill",)
    if after.status in CLOSED and (before is None or before.status != after.status):
        events += ("close",)
    if after.fees and (before is None or before.fees != after.fees or before.value != after.value):
        events += ("fee",)
    return events or ("amend",)
