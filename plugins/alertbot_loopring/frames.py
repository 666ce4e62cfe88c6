"""The envelopes of Loopring's socket."""

from alertbot import Update, decode_json, timestamp
from alertbot_loopring.errors import raise_for_reply
from alertbot_loopring.rows import Decimals, read_order


def parse(text: str, decimals: Decimals) -> list[Update]:
    frame = decode_json(text)
    if "result" in frame:
        raise_for_reply(frame["result"])
    if not isinstance(frame.get("topic"), dict) or frame["topic"].get("topic") != "order":
        if '"filledSize"' in text:
            raise ValueError("an order came on a topic that is not known")
        return []
    row = {"market": frame["topic"].get("market")} | frame["data"]
    return [read_order(row, decimals, timestamp(row.get("updateAt")) or timestamp(frame.get("ts")))]
