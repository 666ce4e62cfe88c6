"""How a venue says that something went wrong, and what the core does about it."""


class VenueError(Exception):
    """A passing fault. The core tries again, no sooner than `retry_after` seconds if that is given."""

    def __init__(self, message: str, retry_after: float | None = None) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class Refused(VenueError):
    """Only the user can mend this: a bad key, permission or setting. The message should say how."""


class ClockError(VenueError):
    """The venue turned our timestamp down. The core reads the venue's clock and tries again."""


class Unreachable(VenueError):
    """No answer came at all."""


def stops_other_calls(error: VenueError) -> bool:
    """Whether the rest of a catch-up would fail too, or would break the venue's request to wait."""
    return isinstance(error, Unreachable) or bool(error.retry_after)
