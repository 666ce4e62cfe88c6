"""How long changes gather before they are committed. A lone alert never waits for this."""

LONGEST = 0.15
# While alerts wait: the time between two looks at whether their burst has ended.
LOOK_EVERY = 0.005


class Gathering:
    """The changes since the last commit. Times are elapsed seconds."""

    def __init__(self, began: float) -> None:
        self.has_alerts = False
        self.has_grown = True
        self._ends = began + LONGEST

    def look(self, now: float) -> float:
        """How long to wait before the next look, or 0 to commit."""
        # Not by the time since the last change, which also passes while the machine keeps us waiting.
        has_grown, self.has_grown = self.has_grown, False
        left = max(0, self._ends - now)
        if not self.has_alerts:
            return left
        return min(left, LOOK_EVERY) if has_grown else 0
