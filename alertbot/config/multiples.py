"""A cheap coin's contract is often for a thousand of it, under another name, which a filter on the coin misses."""

import re
from collections.abc import Iterable, Iterator

from alertbot.rules.where import Excluded, Where, glob_pattern
from alertbot.settings import keyword

_OFTEN_MULTIPLIED = ("PEPE", "SHIB", "BONK", "FLOKI", "LUNC", "SATS", "XEC", "RATS", "BTT", "MOG", "BABYDOGE")
_MULTIPLE = re.compile(r"(?:10{3,}|1M|k)([A-Z]\w*)|([A-Z]+?)10{3,}")


def doubt_about(coin: str, beside: list[str]) -> str | None:
    """For a coin under `base`, with the other entries there."""
    coin = coin.upper()
    if coin in _OFTEN_MULTIPLIED and not any(coin in other.upper() and other.upper() != coin for other in beside):
        return f"contracts on {coin} go by names such as 1000{coin} or k{coin}, which this misses; {_mend(coin)}"
    return None


def missed_by(where: Where, traded: Iterable[tuple[str, str]]) -> Iterator[str]:
    """Takes the base and the symbol of each instrument that an account is seen to trade."""
    for base, symbol in sorted(set(traded)):
        if match := _MULTIPLE.fullmatch(base):
            coin = match[1] or match[2]
            for entries in _base_entries(where):
                pattern = glob_pattern("base", entries)
                if pattern.match(keyword(coin)) and not pattern.match(keyword(base)):
                    mend = f"add {base} beside it" if isinstance(entries, Excluded) else _mend(coin, base)
                    yield f"base: {coin} misses {symbol}, whose base is {base}; {mend}"


def _mend(coin: str, base: str = "") -> str:
    return f"write base: [{coin}, {base or f'1000{coin}, k{coin}'}]"


def _base_entries(where: Where) -> Iterator[list[str]]:
    if where.base:
        yield where.base
    for option in (*(where.any_of or ()), *(where.none_of or ())):
        yield from _base_entries(option)
