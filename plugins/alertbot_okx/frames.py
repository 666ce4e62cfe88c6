"""OKX's stream frames."""

from decimal import Decimal
from typing import Any, Generic, TypeVar

import msgspec

from alertbot import Update, VenueError, read_rows
from alertbot_okx.errors import raise_for_code
from alertbot_okx.rows import Reader, Row

Item = TypeVar("Item")


class _Subject(msgspec.Struct, gc=False):
    channel: str = ""


class Frame(msgspec.Struct, Generic[Item], gc=False):
    arg: _Subject | None = None
    data: list[Item] | None = None
    event: Any = None
    code: Any = None


_decode_rows = msgspec.json.Decoder(Frame[Row], float_hook=Decimal).decode
_decode_loosely = msgspec.json.Decoder(Frame[Any], float_hook=Decimal).decode


def decode(text: str) -> Frame[Any]:
    try:
        frame = _decode_rows(text)
    except msgspec.ValidationError:
        # A row that is no object must not cost the others.
        return _decode_loosely(text)
    if frame.event == "error":
        raise_for_code(str(frame.code))
    if frame.event == "channel-conn-count-error":
        raise VenueError("OKX ended the subscription, because this account has too many connections")
    if frame.event == "notice" and str(frame.code) == "64008":
        raise VenueError("OKX is about to restart this connection")
    return frame


def read(reader: Reader, frame: Frame[Any], text: str) -> list[Update]:
    if frame.event:
        return []
    channel = frame.arg.channel if frame.arg else ""
    if channel in ("orders", "orders-algo", "algo-advance"):
        if frame.data is None:
            raise ValueError(f"a frame on {channel} has no data")
        return read_rows(frame.data, reader.order if channel == "orders" else reader.stop)
    if channel == "instruments":
        reader.sizes.learn(_decode_loosely(text).data or ())
    elif '"accFillSz"' in text:
        raise ValueError("an order came on a channel that is not known")
    return []
