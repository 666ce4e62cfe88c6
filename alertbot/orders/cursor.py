"""How far an account's history has been read."""

from dataclasses import dataclass

# Each pass reaches this far behind the last one, for history that lags.
OVERLAP = 300.0


@dataclass
class Cursor:
    """How far an account has been checked. Until there is a cursor, `started` is on our clock and not the venue's."""

    started: float
    cursor: float | None = None
