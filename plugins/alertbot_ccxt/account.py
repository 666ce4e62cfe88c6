"""What an account's settings and its exchange's profile add up to. Nothing here touches the network."""

from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

from alertbot import Scope
from alertbot_ccxt.extra import install_command
from alertbot_ccxt.profile import CONTRACTS, MARKETS_OF_TYPE, OPEN_ORDERS, TRADES, Listing, Profile, Row, Section
from alertbot_ccxt.profiles import profile_of
from alertbot_ccxt.settings import CREDENTIALS, CcxtSettings
from alertbot_ccxt.shapes import listed
from alertbot_ccxt.symbols import market_of

# Assumed where ccxt does not know the size of a page.
SMALLEST_PAGE = 50
# ccxt has no portable figure for margin, and unifies neither the sign of funding nor what a stop protects.
_NEVER_READ = ("margins", "stops", "funding")
_COMPARE = "compare the first alerts with the exchange's own figures"
_RARELY_REPORTED = ("realised_profit", "forced", "triggers_on", "market_price")


class Account:
    """One account's sections, lists and warnings. `missing` names what the installed ccxt lacks."""

    def __init__(self, settings: CcxtSettings, exchange: Any, missing: list[str]) -> None:
        self.settings = settings
        self._classic = profile_of(settings.exchange)
        self._exchange = exchange
        self._missing = missing
        self.symbols: list[str] = list(settings.symbols or [])
        of_symbols = [market_of(symbol, None)["type"] for symbol in self.symbols]
        named: list[str] = list(settings.types or [])
        self.types = list(dict.fromkeys(named or [*self._usual_types(), *of_symbols]))

    @property
    def profile(self) -> Profile:
        """ccxt finds out whether an account is a unified one when it first speaks to the exchange."""
        is_unified = self._exchange.options.get("uta") is True
        return self._classic.unified if is_unified and self._classic.unified else self._classic

    def sections(self, also: tuple[str, ...] = ()) -> list[Section]:
        """What has lists of its own, among the account's market types and these others."""
        if self.profile.one_list:
            return [each for sections in self.profile.sections.values() for each in sections] or [Section()]
        found: list[Section] = []
        for name in (*self.types, *also):
            found += [each for each in self.profile.sections.get(name) or [Section(name)] if each not in found]
        named = [market_of(symbol, None) for symbol in self.symbols]
        return [each for each in found if not each.on_request or any(map(each.holds, named))]

    def sockets(self) -> list[Section]:
        return [Section()] if self.profile.one_socket else self.sections()

    def lists(self, section: Section) -> list[Listing]:
        market_type = section.type or self.types[0]
        if self.profile.lists is None:
            lists = self._guessed_lists(market_type)
        else:
            lists = [each for each in self.profile.lists if each.types is None or section.type in each.types]
        return [
            replace(each, days=each.days or self._facts(market_type, each.method).get("daysBack")) for each in lists
        ]

    def keeps_unfilled_days(self) -> float | None:
        """How long the exchange remembers an order that ended with no fill."""
        days = [self._facts(name, "fetchClosedOrders").get("daysBackCanceled") for name in self.types]
        days += map(self.profile.keeps_unfilled.get, self.types)
        return min(filter(None, days), default=None)

    def position_calls(self) -> list[tuple[Section, dict[str, Any]]]:
        has_contracts = self.profile.one_list or any(name != "spot" for name in self.types)
        if not (has_contracts and self._exchange.has.get("fetchPositions")):
            return []
        if self.profile.positions is not None:
            return [(Section("swap"), params) for params in self.profile.positions]
        return [(section, section.params) for section in self.sections() if section.type != "spot"]

    def unreported(self) -> list[str]:
        fields = [name for name in _RARELY_REPORTED if name not in self.profile.reports]
        lists = [] if self.position_calls() else ["positions"]
        # With contracts, the money lies in further wallets, which ccxt does not add up.
        if not (self.profile.spot_balances and self.profile.tested and self.types == ["spot"]):
            lists.append("balances")
        return [*lists, *_NEVER_READ, *fields]

    def scopes(self) -> list[Scope]:
        """Whatever a stream brings is caught up from then on, so only what it cannot bring is left out."""
        profile = self._classic
        if profile.stream_needs_symbols and self.symbols:
            return [Scope(symbol=symbol) for symbol in self.symbols]
        if profile.one_socket or profile.lists is None:
            return [Scope()]
        return list(dict.fromkeys(Scope(market) for name in self.types for market in MARKETS_OF_TYPE[name]))

    def obstacles(self) -> Iterator[str]:
        """What keeps the account from streaming, and how to mend it."""
        title, profile = self._exchange.name, self.profile
        if self.unfit_ccxt:
            yield self.unfit_ccxt
        if profile.native_only:
            yield f"{title} does not work through ccxt; use 'venue: {profile.native}'"
            return
        wanted = [name for name, key in CREDENTIALS.items() if self._exchange.requiredCredentials.get(key)]
        wanted += [profile.needs_setting[name] for name in self.types if name in profile.needs_setting]
        for name in dict.fromkeys(wanted):
            if getattr(self.settings, name) is None:
                yield f"{title} needs '{name}'; add it"
        if profile.stream_needs_symbols and not self.symbols:
            yield f"{title} streams orders only by symbol; name yours in 'symbols'"
        for package, module in (profile.needs_package[name] for name in self.types if name in profile.needs_package):
            if not (find_spec(module.partition(".")[0]) and find_spec(module)):
                yield f"{title}'s stream needs the package {package}; run: {install_command()}"

    def warnings(self) -> Iterator[str]:
        title, profile = self._exchange.name, self.profile
        yield from self.obstacles()
        if profile.native_only:
            return
        if profile.native:
            yield f"{title} has a venue of its own, which sees more; prefer 'venue: {profile.native}'"
        # A profile's default types are watched for whoever happens to trade them, and are no choice of the user's.
        chosen: list[str] = list(self.settings.types or [])
        chosen = chosen or [name for name in self.types if name not in (profile.types or ())]
        untested = [name for name in chosen if name not in profile.tested]
        if untested or not profile.tested:
            what = f"{title} ({', '.join(untested)})" if profile.tested else title
            yield f"{what} is untested through ccxt; {_COMPARE}"
        yield from self._untested_shapes()
        if self.settings.private_key:
            yield "a private key can trade, and often withdraw; use that of a wallet made only for API access"
        if not self.symbols and not profile.stream_needs_symbols and any(map(self._needs_symbols, self.types)):
            yield self.blind_spot

    @property
    def unfit_ccxt(self) -> str | None:
        if not self._missing:
            return None
        names = ", ".join(self._missing)
        return f"this release of ccxt lacks {names}, so orders would be missed; run: {install_command()}"

    @property
    def blind_spot(self) -> str:
        return (
            f"{self._exchange.name} lists past orders only by symbol, so an order that opens and closes during an "
            "outage is found only on a symbol seen before; name yours in 'symbols'"
        )

    def _untested_shapes(self) -> Iterator[str]:
        title, profile = self._exchange.name, self.profile
        offered = {shape for name in self.types if name in profile.tested for shape in profile.offers(name)}
        if always := [shape for shape in profile.unproven if shape in offered]:
            yield f"at {title}, {listed(always)} are untested through ccxt; {_COMPARE}"
        # Until the exchange has been asked, the account may be of either kind.
        unified = profile.unified if self._exchange.options.get("uta") is None else None
        if unified and (only_there := [shape for shape in unified.unproven if shape in offered - set(always)]):
            yield f"if yours is a unified account at {title}, {listed(only_there)} are untested through ccxt"

    def _usual_types(self) -> list[str]:
        if self.profile.types:
            return list(self.profile.types)
        if not self._exchange.has.get("spot"):
            return ["swap"]
        return ["spot", "swap"] if self._exchange.options.get("defaultType") == "swap" else ["spot"]

    def _needs_symbols(self, market_type: str) -> bool:
        if self.profile.needs_symbols is not None:
            return market_type in self.profile.needs_symbols
        history = [each for each in self._guessed_lists(market_type) if each.method != OPEN_ORDERS]
        return bool(history) and all(each.by_symbol for each in history)

    def _guessed_lists(self, market_type: str) -> list[Listing]:
        has = self._exchange.has
        whole = [name for name in ("fetchOrders", "fetchCanceledAndClosedOrders") if has.get(name) is True]
        methods = [OPEN_ORDERS, *(whole[:1] or ["fetchClosedOrders", "fetchCanceledOrders"]), TRADES]
        lists = []
        for method in filter(has.get, methods):
            facts = self._facts(market_type, method)
            page = facts.get("limit") or (None if method == OPEN_ORDERS else SMALLEST_PAGE)
            paging: Any = "time" if facts.get("untilDays") else "guess"
            lists.append(Listing(method, page, paging, by_symbol=bool(facts.get("symbolRequired"))))
        return lists

    def _facts(self, market_type: str, method: str) -> Row:
        """What ccxt's `features` say of one list."""
        table = (self._exchange.features or {}).get(market_type) or {}
        if market_type in CONTRACTS:
            table = table.get("linear") or table.get("inverse") or {}
        return table.get("fetchClosedOrders" if "Canceled" in method else method) or {}
