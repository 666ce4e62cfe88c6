"""The faults. Most last a moment, during which others strike."""

import math
import random
import signal
import time
from collections.abc import Callable
from functools import partial
from urllib.parse import urlsplit

from alertbot.testing import Simulator
from benchmarks.chaos.inbox import SEND_TIMEOUT
from benchmarks.chaos.rules import CHANNELS, NAMED_RULES
from benchmarks.chaos.state import StateFaults
from benchmarks.chaos.venues import WITH_CURSORS, WITHOUT_KEY
from benchmarks.chaos.world import CHATS, DAY, HOUR, MINUTE, World

KILLS = ("kill -9", "plain kill")


class Storm:
    def __init__(self, dice: random.Random, world: World) -> None:
        #: When each fault struck.
        self.struck: list[tuple[float, str]] = []
        self._suspended = self._starting = False
        self._dice, self._world, self._bot = dice, world, world.bot
        self._endings: list[tuple[float, Callable[[], None]]] = []
        self.state = StateFaults(world)
        self._file_is_away = False
        self.faults: dict[str, Callable[[], None]] = {
            "kill -9": self.restart,
            "plain kill": partial(self.restart, gently=True),
            "suspend": self._suspend,
            "clock step": self._step_clock,
            "full disk": self._fill_disk,
            "state moved away": partial(self._take_state, leave_a_copy=False),
            "state replaced": partial(self._take_state, leave_a_copy=True),
            "reload": world.save_rules,
            "renamed account": lambda: world.rename_account(dice.choice(list(world.venues))),
            "renamed rules": partial(self._edit_rules, world.rename),
            "respelled rules": self._respell_rules,
            "neighbour deleted or put back": self._toggle_neighbour,
            "renamed channel": partial(self._edit_channel, world.rename),
            "respelled channel": partial(self._edit_channel, world.respell),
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
        kinds = [*self.faults, *(kind for kind in self.faults if kind not in KILLS)]
        plan = [kinds[number % len(kinds)] for number in range(count)]
        self._dice.shuffle(plan)
        return plan

    def process_is_up(self) -> bool:
        if self._bot.process.poll() is not None:
            raise ChildProcessError(f"alertbot ended with status {self._bot.process.returncode}")
        if self._starting:
            self._starting = not any(each["state"] == "live" for each in self._bot.status()["accounts"].values())
        return not (self._starting or self._suspended)

    def may_strike(self) -> bool:
        """While the state file is away, nothing more happens until that has been noticed."""
        return self.process_is_up() and not self._file_is_away

    def may_answer(self) -> bool:
        return self.process_is_up() and not self.state.unsaved_since()

    def strike(self, fault: str) -> None:
        self.struck.append((time.time(), fault))
        self.faults[fault]()

    def ease(self, now: float) -> None:
        if self._file_is_away and not self.state.awaits_notice():
            self._file_is_away = False
            self._soon(self.state.put_back)
        for ending in [ending for ending in self._endings if ending[0] <= now]:
            self._endings.remove(ending)
            ending[1]()

    def end(self) -> None:
        while self._endings or self._file_is_away:
            self.ease(math.inf)
            time.sleep(0.01)

    def restart(self, gently: bool = False) -> None:
        """As systemd would. After a plain kill, sends under way are finished, so none of them may come again."""
        moment, unsaved_since = time.time(), self.state.unsaved_since()
        if not gently:
            self._bot.kill()
            time.sleep(self._dice.uniform(0.3, 0.6))
        elif status := self._bot.stop():
            raise ChildProcessError(f"after a plain kill, alertbot ended with status {status}")
        for inbox in self._world.inboxes:
            if not gently:
                inbox.note_halt(moment)
            if unsaved_since:
                inbox.note_unsaved(unsaved_since)
        self.state.process_ended()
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
        self.state.fill_disk()
        self._soon(self.state.free_disk)

    def _take_state(self, leave_a_copy: bool) -> None:
        self.state.take_file(leave_a_copy)
        self._file_is_away = True

    def _edit_rules(self, edit: Callable[[str], None]) -> None:
        for name in self._dice.sample(NAMED_RULES, len(NAMED_RULES) // 2):
            edit(name)

    def _respell_rules(self) -> None:
        self._world.rules.filters_respelled ^= True
        self._edit_rules(self._world.respell)

    def _toggle_neighbour(self) -> None:
        self._world.rules.has_neighbour ^= True
        self._world.save_rules()

    def _edit_channel(self, edit: Callable[[str], None]) -> None:
        """Its recipient fails from before the edit until after it, so that alerts wait in the queue."""
        name = self._dice.choice(CHANNELS)
        inbox = self._world.channels[name]
        inbox.status = 500

        def edit_and_mend() -> None:
            edit(name)
            self._for_a_while(inbox, "status", 500, None)

        self._soon(edit_and_mend)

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
