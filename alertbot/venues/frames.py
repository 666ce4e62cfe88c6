"""Safe reading of what comes off the wire."""

import zlib
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any, TypeVar

import msgspec

from alertbot.model.order import Order, OrderRef, Unreadable, Update
from alertbot.model.subject import Event
from alertbot.redaction import describe

MAX_FRAME_BYTES = 4 * 1024 * 1024
TOO_LARGE = "a frame is larger than 4 MiB"
Row = TypeVar("Row")

_decoder = msgspec.json.Decoder(float_hook=Decimal)


def decode_json(text: str | bytes) -> Any:
    """JSON with its fractions read straight to Decimal. Raises ValueError."""
    try:
        return _decoder.decode(text)
    except msgspec.DecodeError as error:
        raise ValueError(str(error)) from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply") from None
    except ArithmeticError:
        raise ValueError("the JSON holds a number that is out of range") from None


def inflate(data: bytes) -> bytes:
    inflater = zlib.decompressobj(wbits=-15)
    text = inflater.decompress(data, MAX_FRAME_BYTES + 1)
    if len(text) > MAX_FRAME_BYTES:
        raise ValueError(f"{TOO_LARGE} once inflated")
    return text


def read_rows(
    rows: Iterable[Row], read: Callable[[Row], Order | OrderRef | Event | Iterable[Update] | None]
) -> list[Update]:
    """Read each row by itself, so that a bad one costs no other. `read` returns one update, several or None."""
    updates: list[Update] = []
    for row in rows:
        try:
            result = read(row)
            if isinstance(result, (Order, OrderRef, Event)):
                updates.append(result)
            elif result is not None:
                updates += list(result)
        except Exception as error:
            updates.append(unreadable(error))
    return updates


def unreadable(error: Exception) -> Unreadable:
    return Unreadable(f"the field {error} is missing" if isinstance(error, KeyError) else describe(error))
