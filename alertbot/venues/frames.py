"""Safe reading of what comes off the wire."""

import zlib
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any, TypeVar, overload

import msgspec

from alertbot.model.order import Order, OrderRef, Unreadable, Update
from alertbot.model.sight import Scope
from alertbot.model.subject import Event, Subject
from alertbot.redaction import describe

MAX_FRAME_BYTES = 4 * 1024 * 1024
TOO_LARGE = "a frame is larger than 4 MiB"
Row = TypeVar("Row")
Listed = TypeVar("Listed", bound=Subject)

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


@overload
def read_rows(  # type: ignore[overload-overlap]  # An event is both an update and a subject.
    rows: Iterable[Row], read: Callable[[Row], Order | OrderRef | Event | Iterable[Update] | None]
) -> list[Update]: ...
@overload
def read_rows(
    rows: Iterable[Row],
    read: Callable[[Row], Listed | Iterable[Listed] | None],
    scope_of: Callable[[Row], Scope] | None = None,
) -> list[Listed | Unreadable]: ...
def read_rows(
    rows: Iterable[Row], read: Callable[[Row], Any], scope_of: Callable[[Row], Scope] | None = None
) -> list[Any]:
    """Read each row by itself, so that a bad one costs no other. `read` returns one value, several or None.

    In a reading, `scope_of` says what a bad row may have been about. Without it, that is anything.
    """
    found: list[Any] = []
    for row in rows:
        try:
            result = read(row)
            if isinstance(result, (Order, OrderRef, Subject)):
                found.append(result)
            elif result is not None:
                found += list(result)
        except Exception as error:
            found.append(Unreadable(unreadable(error).reason, scope_of(row) if scope_of else Scope()))
    return found


def unreadable(error: Exception) -> Unreadable:
    if isinstance(error, KeyError):
        return Unreadable(f"the field {error} is missing")
    if isinstance(error, ValueError):
        # Its text says what is wrong. Any other error needs its name to make sense.
        return Unreadable(describe(error).removeprefix(f"{type(error).__name__}: "))
    return Unreadable(describe(error))
