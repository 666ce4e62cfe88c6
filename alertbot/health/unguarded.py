"""Tells the user once when an open position gives a risk rule nothing to go by."""

from collections.abc import Iterator

from alertbot.accounts.watched import WatchedAccount
from alertbot.health.account_notices import AccountNotices
from alertbot.health.notices import Notices
from alertbot.model.risk import Margin, Position
from alertbot.rules.blind_spots import BlindSpot

_KINDS = {"near_liquidation": "position", "margin": "margin"}
# While no shared margin is in use, positions are looked for once in so many readings of it.
LOOK_FOR_POSITIONS_EVERY = 6


class UnguardedPositions:
    """Of one account."""

    def __init__(self, running: WatchedAccount, notices: Notices) -> None:
        self._running = running
        self._told_once = AccountNotices(running, notices)
        self._judged: object = None
        self._spots: dict[str, BlindSpot] = {}
        self._since: dict[str, float] = {}

    def check(self, patience: float) -> None:
        self._look_for_isolated_positions()
        self._judge()
        for kind, spot in self._spots.items():
            if spot.lasts or self._running.clocks.elapsed() - self._since[kind] >= patience:
                title = f"A position on account {self._running.name} is not protected"
                self._told_once.begin(f"unguarded {kind}", title, spot.text[0].upper() + spot.text[1:])

    def problems(self) -> Iterator[str]:
        for kind, spot in self._spots.items():
            if self._told_once.standing(f"unguarded {kind}"):
                yield f"account {self._running.name}: {spot.text}"

    def _judge(self) -> None:
        intake = self._running.intake
        matcher = intake.pipeline.matcher
        latest = (matcher, [poll.read_at for poll in self._running.polls.readings(Position)])
        if latest == self._judged:
            return
        self._judged = latest
        positions = intake.subjects.open_positions.current()
        self._spots = {spot.kind: spot for spot in matcher.blind_spots(intake.name, positions)}
        self._since = {kind: self._since.get(kind, self._running.clocks.elapsed()) for kind in self._spots}
        for kind, subject in _KINDS.items():
            # Being flat mends nothing, and the next position must not have it told again.
            if kind not in self._spots and (positions or not intake.door.wants(subject)):
                self._told_once.end(f"unguarded {kind}")

    def _look_for_isolated_positions(self) -> None:
        polls = self._running.polls
        for margin in polls.readings(Margin):
            if margin.relied_on and margin.rows is not None and not any(pool.used for pool in margin.rows):
                for poll in polls.readings(Position):
                    if poll.market == margin.market and not poll.relied_on:
                        poll.ask_every(LOOK_FOR_POSITIONS_EVERY * poll.every)
