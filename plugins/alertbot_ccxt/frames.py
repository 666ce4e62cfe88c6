"""ccxt's orders and trades as frames, which can be recorded and replayed like any venue's."""

import msgspec

from alertbot import Missed, Update, decode_json, read_rows
from alertbot_ccxt.numbers import exact
from alertbot_ccxt.profile import Market, Profile, Row
from alertbot_ccxt.rows import read_order, read_trade
from alertbot_ccxt.symbols import market_of

_MARKET_FACTS = ("base", "quote", "type", "inverse", "contractSize", "precision")
_RESTING = ("limit", "lmt", "post", None)


def as_frame(kind: str, row: Row, market: Market) -> str:
    """An order or trade as one line of JSON, so that it can be recorded and replayed like any venue's frame."""
    fields = {name: value for name, value in exact(row).items() if value is not None}
    frame = {"kind": kind, "data": fields, "market": {name: market.get(name) for name in _MARKET_FACTS}}
    return msgspec.json.encode(frame, enc_hook=str).decode()


def parse(text: str, profile: Profile) -> list[Update]:
    """Reads `as_frame`'s form, or a bare unified order."""
    frame = decode_json(text)
    row = frame.get("data", frame)
    market = frame.get("market") or market_of(row["symbol"], None)
    if frame.get("kind") != "trade":
        order = read_order(row, market, profile, trust_fee=profile.fees_from in ("order", "both"))
        described = profile.trade_in_order(row, row.get("info") or {})
        trade = read_trade(described, market, profile) if described else None
        return [update for update in (trade, order) if update]
    if profile.fees_from == "order":
        return []
    updates = read_rows([row], lambda row: read_trade(row, market, profile))
    if described := profile.order_in_trade(row, row.get("info") or {}):
        updates += read_rows([described], lambda row: read_order(row, market, profile, trust_fee=False))
        if profile.trades_count and described["status"] == "open" and described["type"] not in _RESTING:
            # The stream will not say that it has ended.
            updates.append(Missed())
    return updates
