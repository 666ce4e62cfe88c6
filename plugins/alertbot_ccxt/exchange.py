"""Builds a ccxt exchange object from an account's settings."""

from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

from alertbot import proxy_for, tls_context
from alertbot_ccxt.account import Account
from alertbot_ccxt.numbers import to_float
from alertbot_ccxt.profile import Section
from alertbot_ccxt.settings import CREDENTIALS, CcxtSettings

_ACKNOWLEDGED = {"warnOnFetchOpenOrdersWithoutSymbol": False, "fetchOrder": {"acknowledged": True}}


def create(settings: CcxtSettings) -> Any:
    """The exchange object as ccxt makes it."""
    import ccxt.async_support
    import ccxt.pro

    keys = {key: getattr(settings, name) for name, key in CREDENTIALS.items()}
    config = {name: key.get_secret_value().replace("\\n", "\n") for name, key in keys.items() if key}
    kind = getattr(ccxt.pro, settings.exchange, None) or getattr(ccxt.async_support, settings.exchange)
    return kind(config)


def adapt(exchange: Any, settings: CcxtSettings, clock: Callable[[], float]) -> Any:
    # Left alone, ccxt trusts only the certificates that come with it.
    exchange.ssl_context = tls_context()
    exchange.number = to_float
    exchange.milliseconds = lambda: int(clock() * 1000)
    exchange.timeout_on_exit = 0
    if settings.heartbeat:
        exchange.streaming = getattr(exchange, "streaming", {}) | {"keepAlive": settings.heartbeat * 1000}
    # Loading currencies is a wallet call, which a key that only reads orders may not make.
    exchange.has["fetchCurrencies"] = False
    exchange.options = exchange.deep_extend(exchange.options, settings.options)
    if settings.sandbox:
        exchange.set_sandbox_mode(True)
    exchange.urls["api"] = _redirect(exchange.urls["api"], settings)
    exchange.httpsProxy = proxy_for(settings.rest_url or f"https://{exchange.id}")
    exchange.wssProxy = proxy_for(settings.ws_url or f"wss://{exchange.id}")
    return exchange


def configure(exchange: Any, account: Account) -> None:
    """The user's own options have the last word."""
    ours = account.profile.options(account.types)
    exchange.options = exchange.deep_extend(exchange.options, _ACKNOWLEDGED, ours, account.settings.options)


def select(exchange: Any, section: Section) -> None:
    """Points the calls that name no symbol at a section."""
    if section.type:
        exchange.options["defaultType"] = section.type
    if section.subtype:
        exchange.options["defaultSubType"] = section.subtype


def _redirect(urls: Any, settings: CcxtSettings) -> Any:
    if isinstance(urls, dict):
        return {name: _redirect(each, settings) for name, each in urls.items()}
    if isinstance(urls, str) and urls.startswith("ws"):
        return settings.ws_url or urls
    if isinstance(urls, str) and settings.rest_url:
        return settings.rest_url.rstrip("/") + urlsplit(urls).path
    return urls
