"""The behaviour that every venue owes its users, as pytest tests to inherit."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from pathlib import Path
from typing import ClassVar, NamedTuple

from alertbot.testing.bot import Bot, wait_until
from alertbot.testing.evidence import WRONG, EvidenceContract, credentials, with_wrong_credentials
from alertbot.testing.receiver import Message, Receiver
from alertbot.testing.simulator import Simulator

_BODY = "{{ kind }} {{ order.id }} filled={{ order.filled }} at={{ order.average_price }} fee={{ order.fee_share }}%"
_RULES = [
    {"name": "ended", "when": ["fill", "partial_cancel", "cancel"], "body": _BODY},
    {"name": "expensive", "when": {"fee_threshold": {"above": "0.25%"}}, "body": _BODY},
]
_PLUGIN_ERROR = re.compile(r"^\S+ \S+ (?:warning|error) .*(?:unreadable|catch-up failed|connecting again).*", re.M)
# A plugin may log an error and still do its job, so a test waits this much longer.
_GRACE = 3
# A catch-up can be quicker than the stream, but not this many times in a row.
_RACES = 3


class _Rig(NamedTuple):
    venue: Simulator
    inbox: Receiver
    bot: Bot
    expects_errors: bool = False

    def wait_for(self, *texts: str) -> Message:
        self.wait_until(lambda: self.inbox.containing(*texts), f"a message with {texts}")
        return self.inbox.containing(*texts)[0]

    def wait_until(self, condition: Callable[[], object], what: str) -> None:
        """Fails soon after the plugin does, with its error."""

        def errors() -> list[str]:
            return [] if self.expects_errors else _PLUGIN_ERROR.findall(self.bot.log)

        wait_until(lambda: condition() or errors(), what)
        try:
            wait_until(condition, what, _GRACE)
        except TimeoutError:
            raise AssertionError(f"while waiting for {what}, the plugin failed: {errors()[0]}") from None

    def wait_until_caught_up(self) -> None:
        def ready() -> bool:
            with suppress(TimeoutError):
                self.bot.wait_until_caught_up(timeout=0)
                return True
            assert self.bot.process.poll() is None, "alertbot has ended"
            return False

        self.wait_until(ready, "the account to be live and caught up")

    def expect_only(self, expected: dict[str, list[str]]) -> None:
        """Each order gets just these kinds of alert, once.

        A later fill shows that nothing more is on its way. A catch-up may tell that one first, so both are awaited.
        """
        self.wait_for(f"fill {self.venue.fill(self.venue.place())}")
        for order, kinds in expected.items():
            for kind in kinds:
                self.wait_for(f"{kind} {order} ")
        told = {
            order: sorted(each.body.split()[0] for each in self.inbox.containing(f" {order} ")) for order in expected
        }
        assert told == expected, f"expected the alerts {expected}, but got {told}"


class VenueContract(EvidenceContract):
    """Subclass it as `TestMyVenue` and set `simulator`. Each test runs the real process against it."""

    simulator: ClassVar[type[Simulator]]
    #: Merged into the simulator's account. A high pace keeps the suite quick.
    overrides: ClassVar[dict[str, object]] = {"requests_per_second": 500}

    @contextmanager
    def _rig(self, folder: Path, refused: bool = False, expects_errors: bool = False) -> Iterator[_Rig]:
        with self.simulator() as venue, Receiver() as inbox:
            account = (with_wrong_credentials(venue) if refused else venue.account()) | self.overrides
            rules = {"accounts": {"main": account}, "channels": {"hook": inbox.webhook()}, "rules": _RULES}
            with Bot(folder, rules, ["--log-level", "debug"]) as bot:
                if not refused:
                    _Rig(venue, inbox, bot).wait_until_caught_up()
                yield _Rig(venue, inbox, bot, expects_errors or refused)

    def test_fill(self, tmp_path: Path) -> None:
        with self._rig(tmp_path) as rig:
            for _ in range(_RACES):
                order = rig.venue.place(quantity="0.3", price="2000.5")
                rig.venue.fill(order, "0.1")
                rig.venue.fill(order)
                if "Late" not in rig.wait_for(f"fill {order} filled=0.3 at=2000.5 ").body:
                    break
            else:
                raise AssertionError("each fill was found by a catch-up, and none came on the stream")
            rig.expect_only({order: ["fill"]})

    def test_partial_cancel(self, tmp_path: Path) -> None:
        with self._rig(tmp_path) as rig:
            order, untouched = rig.venue.place(side="sell", quantity="3"), rig.venue.place()
            rig.venue.fill(order, "1.25")
            rig.venue.cancel(order)
            rig.venue.cancel(untouched)
            rig.wait_for(f"partial_cancel {order} filled=1.25 ")
            rig.expect_only({order: ["partial_cancel"], untouched: ["cancel"]})

    def test_fee(self, tmp_path: Path) -> None:
        with self._rig(tmp_path) as rig:
            order = rig.venue.place(quantity="2")
            rig.venue.fill(order, "1", fee_rate="0.002")
            rig.venue.fill(order, "1", fee_rate="0.004")
            share = rig.wait_for(f"fee_threshold {order} ").body.partition("fee=")[2].partition("%")[0]
            assert Decimal(share) == Decimal("0.3")
            rig.expect_only({order: ["fee_threshold", "fill"]})

    def test_repeated_frame(self, tmp_path: Path) -> None:
        with self._rig(tmp_path) as rig:
            order = rig.venue.fill(rig.venue.place(), fee_rate="0.002")
            rig.venue.repeat()
            rig.wait_for(f"fill {order} ")
            rig.venue.repeat()
            rig.expect_only({order: ["fill"]})

    def test_bad_frame(self, tmp_path: Path) -> None:
        with self._rig(tmp_path, expects_errors=True) as rig:
            subscribers = rig.venue.subscribers
            for frame in ('{"cut": "sho', b"\xff\xfe\x00", "[" * 5000 + "]" * 5000):
                rig.venue.send_raw(frame)
            rig.expect_only({rig.venue.fill(rig.venue.place()): ["fill"]})
            wait_until(lambda: "unreadable" in rig.bot.log, "a line in the log about the bad frames")
            assert set(subscribers) <= set(rig.venue.clients), "a bad frame ended the connection"

    def test_refused_key(self, tmp_path: Path) -> None:
        with self._rig(tmp_path, refused=True) as rig:
            assert WRONG not in rig.wait_for("Account main was refused").text
            assert rig.bot.stop() == 0
            assert WRONG.encode() not in rig.bot.everything_written()

    def test_reconnect(self, tmp_path: Path) -> None:
        with self._rig(tmp_path, expects_errors=True) as rig:
            with rig.venue.unreachable():
                missed = rig.venue.fill(rig.venue.place())
            rig.wait_for(f"fill {missed} ", "Late")
            wait_until(lambda: rig.venue.subscribers, "a new subscription")
            rig.expect_only({missed: ["fill"]})

    def test_catch_up(self, tmp_path: Path) -> None:
        with self._rig(tmp_path) as rig:
            old, withdrawn = rig.venue.place(quantity="2", age=30 * 86400), rig.venue.place(age=30 * 86400)
            rig.venue.fill(old, "0.5", fee_rate="0.001")
            seen = rig.venue.fill(rig.venue.place())
            rig.wait_for(f"fill {seen} ")
            assert rig.bot.stop() == 0
            rig.venue.fill(old, fee_rate="0.001")
            rig.venue.cancel(withdrawn)
            unseen = rig.venue.cancel(rig.venue.fill(rig.venue.place(), "1"))
            rig.bot.start()
            rig.wait_for(f"fill {old} filled=2 ", "fee=0.1%", "Late")
            rig.wait_for(f"partial_cancel {unseen} filled=1 ", "fee=0.02%", "Late")
            rig.wait_until_caught_up()
            rig.expect_only({old: ["fill"], withdrawn: ["cancel"], unseen: ["partial_cancel"], seen: ["fill"]})

    def test_secrets_stay_out_of_logs(self, tmp_path: Path) -> None:
        with self._rig(tmp_path, expects_errors=True) as rig:
            rig.venue.rest_status = lambda request: 500
            rig.venue.send_raw(f'{{"echo": {" ".join(credentials(rig.venue))}')
            wait_until(lambda: "catch-up failed" in rig.bot.log, "a failed catch-up")
            rig.venue.cut()
            wait_until(lambda: "connecting again" in rig.bot.log, "a failed connection")
            assert rig.bot.stop() == 0
            written = rig.bot.everything_written() + "".join(m.text for m in rig.inbox.messages).encode()
            assert not [secret for secret in credentials(rig.venue) if secret.encode() in written]
