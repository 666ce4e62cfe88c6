"""Joins two snapshots of an order, or two copies of a trade, so that repeats and stragglers change nothing."""

from operator import attrgetter
from typing import Any

from msgspec.structs import replace

from alertbot.model.amounts import ZERO
from alertbot.model.order import CLOSED, Order, Status, Trade

# Once known, these stay known, whichever source leaves them out.
_TERMS = ("base", "quote", "product", "type", "client_id", "quantity", "budget", "lot", "price", "effect")
_OF_A_STOP = ("stop", "trigger_price", "triggers_on", "triggered", "parent_id", "child_ids")
_LASTING_FACTS = (*_TERMS, *_OF_A_STOP, "forced", "created", "market_price", "position_side", "replaces")
_lasting_facts = attrgetter(*_LASTING_FACTS)
# These describe one filled total, and are wrong for any other.
OF_THE_TOTAL = ("average_price", "value", "realised_profit", "profit_after_fees", "liquidity")
_OF_A_TRADE = ("time", "quantity", "price", "realised_profit", "liquidity", "position_before")


def merge(known: Order, snapshot: Order) -> Order:
    """The order as both snapshots show it: the filled total never falls, and a closed order never reopens."""
    if known.doubted != snapshot.doubted:
        # A total that does not add up may be far too large, and would otherwise stand for ever.
        sound, doubted = (snapshot, known) if known.doubted else (known, snapshot)
        if sound.filled and (sound.closed or (known.doubted and not known.closed)):
            return merge(replace(before_any_fill(doubted, "open"), doubted=False, quantity=None), sound)
    was_closed, closes = known.status in CLOSED, snapshot.status in CLOSED
    same_total = snapshot.filled == known.filled
    dated_earlier = bool(snapshot.updated and known.updated and snapshot.updated < known.updated)
    if not same_total:
        snapshot_leads = snapshot.filled > known.filled
    elif was_closed:
        snapshot_leads = False
    else:
        snapshot_leads = closes or not dated_earlier
    lead, other = (snapshot, known) if snapshot_leads else (known, snapshot)

    changes: dict[str, Any] = {}
    ours, theirs = _lasting_facts(lead), _lasting_facts(other)
    if ours != theirs:
        changes = {name: lent for name, own, lent in zip(_LASTING_FACTS, ours, theirs, strict=True) if lent and not own}
    if (lead.type or other.type) == "market" and (lead.price or other.price):
        changes["price"] = None  # It is only a bound on slippage.
    if other.effect == "flip":
        changes["effect"] = "flip"  # A source that knows only part of it takes it for a close.
    if same_total and lead.filled:
        changes |= {name: getattr(other, name) for name in OF_THE_TOTAL if getattr(lead, name) is None}

    if other.fees is not None:
        other_is_newer = not snapshot_leads and not dated_earlier
        if lead.fees is None or (same_total and _better_fees(other, lead, other_is_newer)):
            cover = other.fees_cover
            if cover is None and not same_total:
                cover = other.filled
            changes |= {"fees": other.fees, "fees_cover": cover, "fee_coin_assumed": other.fee_coin_assumed}

    if was_closed and lead.status != "filled":
        changes["status"] = known.status
    elif known.status == "filled":
        changes["status"] = "filled"
    elif closes and not snapshot_leads:
        changes |= {"status": snapshot.status, "reason": snapshot.reason}
    return replace(lead, **changes) if changes else lead


def before_any_fill(snapshot: Order, status: Status) -> Order:
    """The order as it was known when it had this status and nothing was filled."""
    unknown = dict.fromkeys((*OF_THE_TOTAL, "fees", "fees_cover"))
    return replace(snapshot, status=status, filled=ZERO, triggered=False, **unknown)


def complete(known: Trade, copy: Trade) -> Trade:
    """The trade with whatever only its second copy states."""
    changes = {name: getattr(copy, name) for name in _OF_A_TRADE if getattr(known, name) is None}
    if copy.fee is not None and copy.fee_coin and (known.fee is None or not known.fee_coin):
        changes |= {"fee": copy.fee, "fee_coin": copy.fee_coin, "fee_coin_assumed": copy.fee_coin_assumed}
    return replace(known, counts=known.counts or copy.counts, **changes)


def _better_fees(candidate: Order, current: Order, is_newer: bool) -> bool:
    if candidate.fees_complete != current.fees_complete:
        return candidate.fees_complete
    # Some venues reset the fee on a closing row, so zero never replaces an amount.
    has_amount = any((candidate.fees or {}).values())
    return has_amount and (is_newer or not any((current.fees or {}).values()))


def events_between(before: Order | None, after: Order) -> tuple[str, ...]:
    events: tuple[str, ...] = ("new",) if before is None else ()
    filled_before = before.filled if before else ZERO
    if after.filled > filled_before:
        events += ("fill",)
    if after.status in CLOSED and (before is None or before.status != after.status):
        events += ("close",)
    if after.fees and (before is None or before.fees != after.fees or before.value != after.value):
        events += ("fee",)
    events = events or ("amend",)
    if after.result is not None and (before is None or before.result != after.result):
        events += ("profit",)
    return events
