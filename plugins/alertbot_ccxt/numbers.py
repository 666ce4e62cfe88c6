"""Exact amounts out of ccxt, which works only with true floats: text, Decimal and float subclasses all break it.

A float's repr gives back any text of up to 15 digits. Longer text is remembered beside its float.
"""

from decimal import Decimal
from typing import Any

from cachetools import FIFOCache

_texts: FIFOCache[float, str] = FIFOCache(20_000)


def to_float(value: Any) -> float:
    """Stands in for ccxt's `number`."""
    number = float(value)
    if type(value) is str and len(value) > 15 and Decimal(value) != Decimal(repr(number)):
        _texts[number] = value
    return number


def exact(value: Any) -> Any:
    """A copy of a ccxt structure in which each float is the text that it came from."""
    if type(value) is float:
        return _texts.get(value) or repr(value)
    if isinstance(value, dict):
        return {name: exact(each) for name, each in value.items() if name != "trades"}
    return list(map(exact, value)) if isinstance(value, list) else value
