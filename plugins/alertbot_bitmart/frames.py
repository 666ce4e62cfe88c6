"""The envelopes of BitMart's socket."""

from alertbot import Update, decode_json, read_rows
from alertbot_bitmart.errors import raise_for_reply
from alertbot_bitmart.rows import Lots, read_last_trade, read_order


def parse(text: str, lots: Lots) -> list[Update]:
    frame = decode_json(text)
    # A refusal has the same event as a success, so the code comes first.
    code = frame.get("errorCode") or frame.get("error_code") or (frame.get("event") == "error" and frame.get("code"))
    if code:
        raise_for_reply(str(code))
    if frame.get("table") not in ("spot/user/order", "spot/user/orders"):
        if '"order_id"' in text:
            raise ValueError("an order came on a table that is not known")
        return []
    return read_rows(frame["data"] or (), lambda row: [*read_last_trade(row), read_order(row, lots)])
