"""Holds a socket's message about a market that ccxt does not know yet, and has it parsed again once it does."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial

from alertbot import Holding
from alertbot_ccxt.market_list import MarketList

PATIENCE = 10
#: Has ccxt parse one message.
Parse = Callable[[], None]
# One loading of the list serves every market, so all messages wait together.
_ALL = "all"


class NewMarkets:
    def __init__(self, markets: MarketList) -> None:
        self._markets = markets
        self._holding = Holding[Parse](PATIENCE)
        # None during a second parsing, so that no message is held twice.
        self._being_parsed: Parse | None = None

    def connection(self) -> AbstractContextManager[None]:
        return self._holding.passing_to(_parse_again)

    def receive(self, parse: Parse) -> None:
        self._being_parsed = parse
        try:
            parse()
        finally:
            self._being_parsed = None

    def holds_back(self, symbol: str) -> bool:
        """Ask it of each row that ccxt finds in a message."""
        message = self._being_parsed
        if not (message and self._markets.may_be_new(symbol)):
            return False
        is_held = message in self._holding.held(_ALL)
        return is_held or self._holding.hold(_ALL, message, partial(self._markets.look_for, [symbol]))


def _parse_again(messages: list[Parse]) -> None:
    for parse in messages:
        parse()
