"""Notices a stream that answers pings but no longer delivers orders."""

from collections import Counter
from collections.abc import Iterable

from alertbot.model.order import Change

# One catch-up can simply be quicker than the stream.
PASSES_THAT_PROVE_IT = 2
RECURS_WITHIN = 6 * 3600.0


class Deafness:
    """Counts what catch-ups find that a live stream should have brought."""

    def __init__(self) -> None:
        #: For each market, the catch-ups that found something missed since the stream last spoke of that market.
        self.misses: Counter[str] = Counter()
        self._last_replaced: float | None = None

    def proven_by(self, found: Iterable[Change]) -> bool:
        """Take what one catch-up found while the stream was live."""
        self.misses.update({change.order.market for change in found if _belongs_on_the_stream(change)})
        return any(count >= PASSES_THAT_PROVE_IT for count in self.misses.values())

    def note_replacement(self, now: float) -> bool:
        """Returns whether the stream had to be replaced not long ago, too."""
        previous, self._last_replaced = self._last_replaced, now
        return previous is not None and self._last_replaced - previous < RECURS_WITHIN


def _belongs_on_the_stream(change: Change) -> bool:
    # Several venues leave resting stops off the stream.
    return "fill" in change.events or ("close" in change.events and not change.order.stop)
