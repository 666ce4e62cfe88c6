"""The bar under a position, which shows how near it is to liquidation."""

from typing import Literal, NamedTuple

from alertbot.model.risk import Position

# All in percent.
NEAR = 10
FAR = 50
HALF_THE_CUSHION = 50


class Gauge(NamedTuple):
    """How full the bar is, in percent, and its colour."""

    share: float
    tone: Literal["good", "warn", "bad"]


def gauge_of(position: Position) -> Gauge | None:
    """It goes by the cushion where that is known. By distance alone, a position at 20x would be red as it opens."""
    distance, cushion = position.distance, position.cushion
    if distance is None:
        return None
    share = min(float(distance * 100 / FAR if cushion is None else cushion), 100)
    is_near, is_worn = distance <= NEAR, share <= HALF_THE_CUSHION
    return Gauge(max(share, 0), "bad" if is_near and is_worn else "warn" if is_near or is_worn else "good")
