"""The parts of ccxt that this plugin overwrites or leans on, and that ccxt does not promise to keep.

Python takes an assignment to a name that is gone without a word, which would leave the account deaf.
"""

from typing import Any

_OF_AN_EXCHANGE = (
    *("number", "milliseconds", "timeout_on_exit", "streaming", "httpsProxy", "wssProxy"),
    *("filter_by_since_limit", "filter_by_symbol_since_limit", "set_markets_from_exchange", "close_connector"),
    *("amount_to_precision", "ssl_context", "client", "clients", "orders", "triggerOrders", "myTrades", "trades"),
    *("fetch2", "throttle", "on_rest_response", "calculate_rate_limiter_cost"),
)
_OF_A_SOCKET = (
    *("handle_message", "on_message_callback", "on_error_callback", "on_close_callback"),
    *("reject", "throttle", "futures", "isConnected"),
)


def missing_internals(exchange: Any) -> list[str]:
    """Ask this of an exchange object on which nothing has been overwritten yet."""
    missing = [name for name in _OF_AN_EXCHANGE if not hasattr(exchange, name)]
    try:
        from ccxt.async_support.base.ws.cache import ArrayCacheBySymbolById
        from ccxt.async_support.base.ws.client import Client
    except ImportError as error:
        return [*missing, error.name or "its socket classes"]
    missing += [f"Client.{name}" for name in _OF_A_SOCKET if not hasattr(Client, name)]
    cache = ArrayCacheBySymbolById(1)
    return missing + [f"ArrayCacheBySymbolById.{name}" for name in ("append", "hashmap") if not hasattr(cache, name)]
