"""Values that load, but probably do not mean what their writer thinks."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from alertbot.config.one_line import on_one_line
from alertbot.config.reach import QUOTES
from alertbot.config.tree import Node
from alertbot.model.amounts import plain
from alertbot.model.coins import counts_as
from alertbot.rules.fields import NUMBER_FIELDS
from alertbot.rules.ranges import Range
from alertbot.rules.where import STOPS, Excluded, glob_pattern
from alertbot.settings import keyword, quoted, unknown
from alertbot.values import split_amount

_AMOUNT_KEYS = ("above", "below", "within", "cushion")
_WORDS = re.compile(
    r"(DOLLAR|DOLAR|DOLARE|BUCK|EURO|POUND|CENT|SATOSHI|BITCOIN|ETHER|TETHER|COIN|CONTRACT|LOT|PIP|TICK|POINT|UNIT)S?"
    r"|REAL|REAIS|THOUSAND|MILLION|MIL|GRAND|K|US|PERC|PC|R"
)
_PAIR = re.compile(rf".+[-_ ].+|.{{3,}}({'|'.join(QUOTES)})|.{{2,}}USD[TC]|ETHBTC")
_PLAIN_PAIR = re.compile(r"(?P<base>[^\W_]+)/(?P<quote>[^\W_]+)")
_COINS_LIKE_PAIRS = ("CRVUSD", "FRXUSD", "SUSDC", "SYRUPUSDC")
_STOP_WORDS = re.compile(r"stop|take_?profit|trailing|^(sl|tp|tp_?sl|oco|conditional|trigger)$")
_RESULTS = ("pnl", "realised_profit", "net", "profit", "unrealised_profit")
_NEVER_NEGATIVE = {*NUMBER_FIELDS, "size", "leverage", "distance", "cushion", "used", "held"} - {*_RESULTS}
_VALUES = {
    "margin_mode": ("cross", "isolated"),
    "ended_by": ("order", *STOPS, "liquidation", "adl", "delisting", "delivery", "unknown"),
    "complete": ("true", "false", "yes", "no"),
}
_FIXED_ZONES = {"EST": "America/New_York", "MST": "America/Denver", "HST": "Pacific/Honolulu"}


def amounts_in(node: Node, key: str = "") -> Iterator[Node]:
    """Each value below this node that stands where an amount goes."""
    if isinstance(node.value, dict):
        for name, child in node.value.items():
            yield from amounts_in(child, keyword(name))
    elif isinstance(node.value, list):
        for child in node.value:
            yield from amounts_in(child, key)
    elif node.value and key in _AMOUNT_KEYS:
        yield node


def unit_of(text: str) -> str | None:
    try:
        return split_amount(text)[1]
    except ValueError:
        return None


def of_amount(text: str) -> str | None:
    unit = unit_of(text)
    if unit != "%" and (dotted := re.match(r"[-+$ ]*([1-9]\d{0,2}\.\d\d0)(?![\dkKmM])", text)):
        number, meant = plain(Decimal(dotted[1])), dotted[1].replace(".", "")
        return f"{dotted[1]} is read as {number}; if you mean {meant}, write it without the point"
    if unit and (_WORDS.fullmatch(unit) or _is_a_slip(unit)):
        return f"{quoted(unit)} is no coin, so nothing is compared with it; write a ticker, as in 100 USDT or $100"
    return None


def _is_a_slip(unit: str) -> bool:
    return unit in ("UDST", "USTD", "SUDT", "UDSC", "USCD", "USDTT", "USDTS", "UDT", "UDS")


def of_range(field: str, bounds: Range) -> str | None:
    above, below = bounds.above, bounds.below
    if field in _RESULTS and above is None and below is not None and below > 0:
        meant = f"{field}: {{below: -{plain(below)}{f' {bounds.coin}' if bounds.coin else ''}}}"
        return f"this passes every loss and every profit under {plain(below)}; for a loss of more, write {meant}"
    if field in _NEVER_NEGATIVE and below is not None and below <= 0:
        return f"{field} is never {bounds}, so this cannot hold; a loss is pnl: {{below: 0}}"
    if field == "filled_share" and above is not None and above >= 100:
        return "filled_share is never above 100%, so this cannot hold; for a complete order use the kind 'fill'"
    return None


def of_name(field: str, name: str) -> str | None:
    words = [word for word in name.split() if word.lower() not in ("or", "and")]
    if len(words) > 1 and _are_several(field, [word.upper() for word in words]):
        return f"this is read as one name; for several, write {field}: {on_one_line(words)}"
    if field in ("base", "quote") and _PAIR.fullmatch(name.upper()) and name.upper() not in _COINS_LIKE_PAIRS:
        return f"{quoted(name)} looks like a pair, and '{field}' takes one coin; put it under 'symbol:'"
    if field in _VALUES and not any(map(glob_pattern(field, [name]).match, _VALUES[field])):
        return f"this matches nothing: {unknown(field, name, _VALUES[field])}"
    if field == "type" and _STOP_WORDS.search(keyword(name)):
        return "a stop's type is limit or market like any order's; write stop: '*', or use the kind 'stop_loss'"
    if field == "type" and keyword(name) in ("maker", "taker", "buy", "sell", "spot", "futures", "perp"):
        return f"{quoted(name)} is no type of order; see the fields 'liquidity', 'side' and 'market'"
    return None


def _are_several(field: str, words: list[str]) -> bool:
    """`BTC USDT` is one pair."""
    if field == "symbol":
        return all(_PAIR.fullmatch(word) or "/" in word.strip("/") for word in words)
    return field == "quote" or (field == "base" and words[-1] not in QUOTES)


def is_spot_only(markets: list[str]) -> bool:
    return {keyword(market) for market in markets} == {"spot"}


def of_combination(conditions: dict[str, list[Any]]) -> Iterator[tuple[str, str]]:
    """Each field of one filter that another of its fields rules out, and why."""
    asked = {field: entries for field, entries in conditions.items() if not isinstance(entries, Excluded)}
    for field in ("pnl", "realised_profit"):
        if field in asked and is_spot_only(asked.get("market", [])):
            yield field, "a spot trade has no realised profit"
    symbols = asked.get("symbol", [])
    pairs = [pair for symbol in symbols if (pair := _PLAIN_PAIR.fullmatch(symbol))]
    if not pairs or len(pairs) < len(symbols):
        return
    for field in ("base", "quote"):
        coins = [keyword(pair[field]) for pair in pairs]
        if field in asked and not any(map(glob_pattern(field, asked[field]).match, coins)):
            yield field, f"no symbol of this filter has that {field}; for 'either', put the two under 'any:'"
    traded = [coin for pair in pairs for coin in pair.groups()]
    for field in NUMBER_FIELDS:
        for bounds in asked.get(field, ()):
            if bounds.coin and not any(counts_as(coin, bounds.coin) for coin in traded):
                yield field, f"no symbol of this filter has {bounds.coin}, and other coins are not converted to it"


def of_zone(name: str) -> str | None:
    if city := _FIXED_ZONES.get(name.upper()):
        return f"{name} is a fixed offset with no summer time; name a city, as in {city}"
    if offset := re.fullmatch(r"etc/gmt([+-])([1-9]\d?)", name.lower()):
        side = "behind" if offset[1] == "+" else "ahead of"
        return f"{name} is {offset[2]} h {side} UTC, with no summer time; name a city, as in Europe/Istanbul"
    return None
