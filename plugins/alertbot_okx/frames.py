"""OKX's stream frames."""

from decimal import Decimal
from typing import Any, Generic, TypeVar

import msgspec

from alertbot import Missed, RiskChanged, Update, VenueError, read_rows
from alertbot_okx.errors import raise_for_code
from alertbot_okx.rows import Reader, Row

Item = TypeVar("Item")
#: The channel that names the cause of each change to a position or balance.
HINTS = "balance_and_position"
# By one of OKX's own guides, these give no update on the channel of orders.
_FORCED_CLOSES = {"liquidation", "adl", "delivered", "exercised"}


class _Subject(msgspec.Struct, gc=False):
    channel: str = ""


class Frame(msgspec.Struct, Generic[Item], gc=False):
    arg: _Subject | None = None
    data: list[Item] | None = None
    event: Any = None
    code: Any = None
    channel: Any = None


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
    if frame.event == "channel-conn-count-error" and frame.channel != HINTS:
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
        return read_rows(frame.data, reader.streamed if channel == "orders" else reader.stop)
    if channel == HINTS:
        return _hints({str(row["eventType"]) for row in _decode_loosely(text).data or ()})
    if channel == "instruments":
        reader.sizes.learn(_decode_loosely(text).data or ())
    elif '"accFillSz"' in text:
        raise ValueError("an order came on a channel that is not known")
    return []


def _hints(causes: set[str]) -> list[Update]:
    hints: list[Update] = [RiskChanged()] if causes - {"snapshot"} else []
    if causes & _FORCED_CLOSES:
        hints.append(Missed())
    if "funding_fee" in causes:
        hints.append(Missed(subject="funding"))
    return hints
