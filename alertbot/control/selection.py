"""Reads the words with which a user narrows a question to an account or a symbol."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from alertbot.control.accounts import BadRequest
from alertbot.settings import keyword, unknown

# What may follow a coin, or a pair, in a symbol. So ETH finds ETHUSDT and ETH-USD-SWAP, and not ETHFIUSDT.
_REST = r"(USD[TCE1]?|FDUSD|EUR|GBP|BRL|TRY|BTC|ETH|BNB|PERP|PERPETUAL|SWAP)*(\d.*)?"


class Selection(NamedTuple):
    """What a question is about. None stands for all."""

    account: str | None = None
    symbols: list[str] | None = None

    def has(self, symbol: str) -> bool:
        return self.symbols is None or symbol in self.symbols


def select(text: str, symbols: Mapping[str, Collection[str]], pairs: Mapping[str, str] | None = None) -> Selection:
    """`symbols` holds, by each account's name, those that it has used. `pairs` names those that are only numbers."""
    if not text:
        return Selection()
    every_symbol = sorted({symbol for used in symbols.values() for symbol in used})
    account, rest = split_off_account(text, symbols)
    if not rest:
        return Selection(account)
    wanted = re.compile(f"(10+)?{_bare(rest)}{_REST}")
    names = {symbol: (pairs or {}).get(symbol, symbol) for symbol in every_symbol}
    found = [symbol for symbol, name in names.items() if rest == symbol or wanted.fullmatch(_bare(name))]
    if _bare(rest) and found:
        return Selection(account, found)
    raise BadRequest(unknown("account or symbol", rest, [*symbols, *names.values()]))


def split_off_account(text: str, accounts: Collection[str]) -> tuple[str | None, str]:
    """The account that is named first or last, if one is, and the other words."""
    names = {keyword(name): name for name in accounts}
    for name, rest in splits(text):
        if keyword(name) in names:
            return names[keyword(name)], rest
    return None, text


def splits(text: str) -> Iterator[tuple[str, str]]:
    """Each run of words at the start or the end, the longest first, with the words that are left."""
    words = text.split()
    for size in range(len(words), 0, -1):
        yield " ".join(words[:size]), " ".join(words[size:])
        yield " ".join(words[-size:]), " ".join(words[:-size])


def _bare(symbol: str) -> str:
    return re.sub(r"[\W_]", "", symbol).upper()
