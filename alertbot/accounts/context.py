"""What all links of an account share."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

from alertbot.accounts.catchup import Destination
from alertbot.accounts.clock import Clocks
from alertbot.accounts.feed import Traffic
from alertbot.accounts.polling import Polls


@dataclass(frozen=True)
class Context:
    """What all links of an account share."""

    name: str
    to: Destination
    traffic: Traffic
    #: Awaited before each catch-up, and told whether it follows an outage.
    check_key: Callable[[bool], Awaitable[None]]
    caught_up: Callable[[], None]
    blind_spot: Callable[[str], None]
    record: Callable[[str], None] | None
    clocks: Clocks = field(default_factory=Clocks)
    polls: Polls = field(default_factory=Polls)

    def label(self, market: str) -> str:
        return f"{self.name}: {market}" if market else self.name
