"""How long changes gather before they are committed. A lone alert never waits for this."""

LONGEST = 0.15
# A burst has ended when no change has come for this long.
LULL = 0.01


class Gathering:
    """The changes since the last commit. Times are elapsed seconds."""

    def __init__(self, began: float) -> None:
        self.last_change = began
        self.has_alerts = False
        self._began = began

    @property
    def due(self) -> float:
        latest = self._began + LONGEST
        return min(latest, self.last_change + LULL) if self.has_alerts else latest
