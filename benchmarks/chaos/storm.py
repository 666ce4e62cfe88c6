"""The faults. Most last a moment, during which others strike."""

import random
import resource
import signal
import time
from collections.abc import Callable
from urllib.parse import urlsplit

from alertbot.testing import Simulator
from benchmarks.chaos.inbox import SEND_TIMEOUT
from benchmarks.chaos.venues import WITH_CURSORS, WITHOUT_KEY
from benchmarks.chaos.world import CHATS, World

MINUTE, HOUR, DAY = 60, 3600, 86400
# A failed save is tried again within this many seconds.
SAVE_RETRY = 2


class Storm:
    def __init__(self, dice: random.Random, world: World) -> None:
        #: When each fault struck.
        self.struck: list[tuple[float, str]] = []
        self._suspended = self._starting = False
        self._dice, self._world, self._bot = dice, world, world.bot
        self._endings: list[tuple[float, Callable[[], None]]] = []
        self._disk_filled_at: float | None = None
        self._disk_freed_at: float | None = None
        self.faults: dict[str, Callable[[], None]] = {
            "kill -9": self.restart,
            "suspend": self._suspend,
            "clock step": self._step_clock,
            "full disk": self._fill_disk,
            "reload": world.save_rules,
            "rename": lambda: world.rename(dice.choice(list(world.venues))),
            "cut socket": lambda: self._connected_venue().cut(),
            "half-open socket": lambda: self._connected_venue().freeze(),
            "pongs but no data": lambda: self._for_a_while(self._connected_venue(), "dropping_data", True, False),
            "REST errors": self._break_rest,
            "refused list": self._refuse_list,
            "429": lambda: self._break_inbox("status", 429, None),
            "500": lambda: self._break_inbox("status", 500, None),
            "hang": lambda: self._break_inbox("delay", 3 * SEND_TIMEOUT, 0),
            "redirect": lambda: self._break_inbox("redirect", dice.choice([301, 302, 307, 308]), None),
            "bad recipient": lambda: self._for_a_while(world.phone, "unknown_chat", dice.choice(CHATS), None),
        }
        if keyed := sorted(world.venues.keys() - WITHOUT_KEY):
            self.faults["new key"] = lambda: world.change_key(dice.choice(keyed))
        if paged := sorted(world.venues.keys() & WITH_CURSORS):
            self.faults["looping list"] = lambda: self._loop_lists(dice.choice(paged))

    def plan(self, count: int) -> list[str]:
        """Each kind in equal numbers, in a random order. Kills are half as many, since a start takes long."""
        kinds = [*self.faults, *(kind for kind in self.faults if kind != "kill -9")]
        plan = [kinds[number % len(kinds)] for number in range(count)]
        self._dice.shuffle(plan)
        return plan

    def process_is_up(self) -> bool:
        if self._bot.process.poll() is not None:
            raise ChildProcessError(f"alertbot ended with status {self._bot.process.returncode}")
        if self._starting:
            self._starting = not any(each["state"] == "live" for each in self._bot.status()["accounts"].values())
        return not (self._starting or self._suspended)

    def strike(self, fault: str) -> None:
        self.struck.append((time.time(), fault))
        self.faults[fault]()

    def ease(self, now: float) -> None:
        for ending in [ending for ending in self._endings if ending[0] <= now]:
            self._endings.remove(ending)
            ending[1]()

    def restart(self) -> None:
        moment = time.time()
        self._bot.kill()
        time.sleep(self._dice.uniform(0.3, 0.6))
        unsaved_since = self._unsaved_since()
        for inbox in self._world.inboxes:
            inbox.note_halt(moment)
            if unsaved_since:
                inbox.note_unsaved(unsaved_since)
        self._disk_filled_at = None
        self._bot.start()
        self._starting = True

    def _suspend(self) -> None:
        moment, length = time.time(), self._dice.choice([2 * MINUTE, 10 * MINUTE, 30 * MINUTE])
        self._suspended = True
        self._bot.process.send_signal(signal.SIGSTOP)
        for venue in self._world.venues.values():
            venue.freeze()
        # Trading goes on, in the middle of the time that is slept through.
        self._world.skip(length / 2)

        def wake() -> None:
            for inbox in self._world.inboxes:
                inbox.note_halt(moment)
            self._world.skip(length / 2)
            self._bot.process.send_signal(signal.SIGCONT)
            self._suspended = False

        self._soon(wake)

    def _step_clock(self) -> None:
        self._world.set_clock_wrong(self._dice.choice([-1, 1]) * self._dice.choice([90, HOUR, 3 * DAY]))
        self._soon(lambda: self._world.set_clock_wrong(0))

    def _fill_disk(self) -> None:
        self._disk_filled_at, self._disk_freed_at = self._unsaved_since() or time.time(), None
        self._limit_files(0)

        def free() -> None:
            self._limit_files(resource.RLIM_INFINITY)
            self._disk_freed_at = time.time()

        self._soon(free)

    def _limit_files(self, size: int) -> None:
        resource.prlimit(self._bot.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    def _unsaved_since(self) -> float | None:
        """When the disk filled, unless the database has been written since it was freed and the save was retried."""
        written = max((file.stat().st_mtime for file in self._bot.state.glob("*-wal")), default=0)
        return None if self._disk_freed_at and written > self._disk_freed_at + SAVE_RETRY else self._disk_filled_at

    def _break_rest(self) -> None:
        flaky = random.Random(self._dice.random())
        venue = self._connected_venue()
        self._for_a_while(venue, "rest_status", lambda _: flaky.choice([500, 503, None]), lambda _: None)

    def _refuse_list(self) -> None:
        venue, status = self._connected_venue(), self._dice.choice([302, 400, 403, 404])
        path = urlsplit(self._dice.choice(venue.requests[-20:])).path
        self._for_a_while(venue, "rest_status", lambda asked: status if asked.path == path else None, lambda _: None)
        # So that a catch-up meets it.
        venue.cut()

    def _loop_lists(self, name: str) -> None:
        self._for_a_while(self._world.pagers[name], "looping", True, False)
        self._world.venues[name].cut()

    def _break_inbox(self, name: str, broken: object, mended: object) -> None:
        self._for_a_while(self._dice.choice(self._world.inboxes), name, broken, mended)

    def _connected_venue(self) -> Simulator:
        venues = list(self._world.venues.values())
        return self._dice.choice([venue for venue in venues if venue.subscribers] or venues)

    def _for_a_while(self, target: object, name: str, broken: object, mended: object) -> None:
        setattr(target, name, broken)
        self._soon(lambda: setattr(target, name, mended))

    def _soon(self, ending: Callable[[], None]) -> None:
        self._endings.append((time.time() + self._dice.uniform(0.5, 2.5), ending))
