"""The process under test and all that surrounds it: venues, recipients, clocks and the rules file."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from alertbot.testing import Bot
from benchmarks.chaos.inbox import SEND_TIMEOUT, Inbox
from benchmarks.chaos.rules import DIGEST_EVERY, Rules
from benchmarks.chaos.venues import Pager, simulator
from benchmarks.clock import SteppedClock

CHATS = ("42", "43")
MINUTE, HOUR, DAY, WEEK = 60, 3600, 86400, 7 * 86400
# Monday at 00:59 in a week that is counted from 1970: a budget's week lies ahead, and the first suspend passes an hour.
BEGINNING = 4 * DAY + 59 * MINUTE
_BRISK = {"catch_up_every": "3s", "heartbeat": "1s", "risk_every": "1s", "requests_per_second": 200}


class World:
    def __init__(self, stack: ExitStack, folder: Path, names: Sequence[str]) -> None:
        self.venues = {name: simulator(name) for name in names}
        self.pagers = {name: Pager(venue) for name, venue in self.venues.items()}
        for venue in self.venues.values():
            stack.enter_context(venue)
        self.hook, self.phone, self.siren, self.pager = self.inboxes = [stack.enter_context(Inbox()) for _ in range(4)]
        self.channels = {"hook": self.hook, "phone": self.phone, "siren": self.siren, "pager": self.pager}
        #: Those that are owed each of their alerts once.
        self.recipients = [(self.hook, None), *((self.phone, chat) for chat in CHATS)]
        self.rules = Rules()
        self._account_names = {name: name for name in names}
        self._edits = 0
        self._clock = SteppedClock(folder)
        self._clock_error = 0.0
        self._skipped = (BEGINNING - time.time()) % WEEK
        self._next_funding = (time.time() + self._skipped) // HOUR * HOUR + HOUR
        self.skip(0)
        self.bot = Bot(folder, self._rules_file(), env=self._clock.env)

    def save_rules(self) -> None:
        self._edits += 1
        self.bot.write_rules(self._rules_file())

    def rename_account(self, name: str) -> None:
        self._account_names[name] = f"{name}-renamed{self._edits}"
        self.save_rules()

    def rename(self, name: str) -> None:
        """A rule or a channel."""
        self.rules.names[name] = f"{name}-renamed{self._edits}"
        self.save_rules()

    def respell(self, name: str) -> None:
        """A rule or a channel."""
        self.rules.names[name] = self.rules.names[name].swapcase().translate(str.maketrans("-_", "_-"))
        self.save_rules()

    def change_key(self, name: str) -> None:
        self.venues[name].api_key = f"anotherSimulatedKey{self._edits:04}"
        self.save_rules()

    def skip(self, seconds: float) -> None:
        """Let this much time pass at once, for the venues and for the process."""
        self._skipped += seconds
        self._pay_funding()
        for venue in self.venues.values():
            venue.clock_skew = self._skipped
        self._clock.set(self._skipped + self._clock_error)

    def mind_the_hour(self) -> None:
        """Call it before a fill. Funding is for what is held on the hour, so nothing trades in the second before."""
        time.sleep(max(0, self._pay_funding() - time.time() - self._skipped))

    def set_clock_wrong(self, seconds: float) -> None:
        self._clock_error = seconds
        self._clock.set(self._skipped + seconds)

    def _pay_funding(self) -> float:
        """A payment is booked before its hour comes, and listed from then on. Returns when the last was over."""
        while self._next_funding < time.time() + self._skipped + 1:
            rate = "0.01" if self._next_funding // HOUR % 2 else "-0.003"
            for venue in self.venues.values():
                venue.pay_funding(rate, age=venue.now() / 1000 - self._next_funding - 0.002)
            self._next_funding += HOUR
        return self._next_funding - HOUR + 0.1

    def _rules_file(self) -> dict[str, Any]:
        # It matches nothing, and makes each saved file differ from the last.
        idle = {"name": f"edit {self._edits}", "when": "fill", "where": {"quantity": {"above": 10**9}}}
        names, patience = self.rules.names, f"?rto={SEND_TIMEOUT}"
        channels: dict[str, Any] = {name: inbox.webhook() + patience for name, inbox in self.channels.items()}
        channels["phone"] = self.phone.telegram("/".join(CHATS) + patience)
        return {
            "timezone": "UTC",
            "accounts": {self._account_names[name]: venue.account() | _BRISK for name, venue in self.venues.items()},
            "channels": {names[name]: address for name, address in channels.items()},
            "rules": [*self.rules.listed(), idle],
            "digests": [{"schedule": f"*/{DIGEST_EVERY // MINUTE} * * * *", "notify": names["hook"]}],
            "health": {"notify": [names["hook"], names["phone"]]},
        }
