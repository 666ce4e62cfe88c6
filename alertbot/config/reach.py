"""What each account can ever show to a rule, as far as its settings tell."""

import re
from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import NamedTuple

from alertbot.config.model import Config, RuleSettings
from alertbot.model.subject import Subject
from alertbot.rules.kind import RuleKind
from alertbot.venues.venue import Venue, serves

#: A way into the rules file, by keys and places in lists.
Place = tuple[str | int, ...]
QUOTES = ("USDT", "USDC", "USD", "USDE", "USD1", "DAI", "EUR", "BRL", "TRY", "GBP", "JPY", "ARS", "MXN", "PLN", "AED")
_QUOTED = "|".join((*QUOTES, "BTC", "ETH", "BNB", "SOL", "MNT"))
# Every venue takes these: BTC/USDT, BTCUSDT, and a contract as ccxt or TradingView writes it.
_USUAL_FORM = re.compile(rf"[^\W_]+ ?[-_/ ] ?(?!PERP$|SWAP$)[^\W_]+(:\w+)?|[^\W_]+({_QUOTED})(\.P)?")
_DATED = r"\w+[-_].*\d.*|\w+USD[FGHJKMNQUVXZ]\d\d"
# The venues' own spellings. Of a venue that is not here, nothing is assumed.
_OWN_FORMS = {
    "bybit": rf"[^\W_]+PERP|{_DATED}",
    "binance": rf"[^\W_]+USD_PERP|{_DATED}",
    "okx": rf"\w+[-/]\w+[-/]SWAP|{_DATED}",
    "hyperliquid": r"([^\W_]+:)?[^\W_]+|[@#]\d+",
}


class Reach(NamedTuple):
    name: str
    venue: str
    unreported: frozenset[str]
    # None where the account takes any.
    markets: frozenset[str] | None
    symbols: frozenset[str] | None
    #: The venue of each market. Empty if it could not be built.
    parts: tuple[Venue, ...]

    def serves(self, kind: type[RuleKind]) -> bool:
        return not (kind.needs and self.unreported.issuperset(kind.needs))

    def may_list(self, subject: type[Subject]) -> bool:
        return not self.parts or any(serves(part, subject) for part in self.parts)

    def may_have(self, field: str, glob: str) -> bool:
        glob = glob.upper()
        if field == "market":
            return self.markets is None or any(fnmatchcase(market.upper(), glob) for market in self.markets)
        if self.symbols is not None:
            return any(_has(symbol.upper(), field, glob) for symbol in self.symbols)
        if field != "symbol" or self.venue not in _OWN_FORMS or re.search(r"[*?\[]", glob):
            return True
        return bool(_USUAL_FORM.fullmatch(glob) or re.fullmatch(_OWN_FORMS[self.venue], glob))


def _has(symbol: str, field: str, glob: str) -> bool:
    if field == "symbol":
        return fnmatchcase(_bare(symbol), _bare(glob))
    coins = re.split(r"[-_/:]", symbol)
    return len(coins) < 2 or fnmatchcase(coins[0 if field == "base" else 1], glob)


def _bare(symbol: str) -> str:
    return re.sub(r":\w+$|\.P$|[-_/\s]", "", symbol)


def reaches(config: Config) -> Iterator[Reach]:
    for name, (kind, settings) in config.accounts.items():
        try:
            venue = kind(settings)
            unreported, scopes = frozenset(venue.unreported()), list(venue.scopes())
            markets = frozenset(scope.market or "" for scope in scopes)
            symbols = frozenset(scope.symbol or "" for scope in scopes)
            parts = tuple(venue.by_market().values()) or (venue,)
        except Exception:  # It is reported with the account.
            unreported, markets, symbols, parts = frozenset(), frozenset(), frozenset(), ()
        yield Reach(name, kind.name, unreported, _if_closed(markets), _if_closed(symbols), parts)


def _if_closed(names: frozenset[str]) -> frozenset[str] | None:
    # A lone 0 stands in for a variable that is not set.
    return names if names and not names & {"", "0"} else None


def accounts_of(rule: RuleSettings, accounts: list[Reach]) -> list[Reach]:
    return [each for each in accounts if not rule.where or rule.where.admits(each.name, each.venue)]
