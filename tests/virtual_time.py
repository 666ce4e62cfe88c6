"""An event loop whose time jumps to the next timer, so that hours of waiting take no time and never vary."""

import asyncio
import selectors

from alertbot.accounts.clock import Clocks

EPOCH = 1_800_000_000.0


class _Jumping(selectors.DefaultSelector):
    now = 0.0

    def select(self, timeout=None):
        assert timeout is not None, "everything waits, and no timer is set"
        self.now += timeout
        return []


class VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        self._jumping = _Jumping()
        super().__init__(self._jumping)
        #: How far the wall clock has been set.
        self.step = 0.0
        self.clocks = Clocks(lambda: EPOCH + self.time() + self.step, self.time, self.time)

    def time(self):
        return self._jumping.now
