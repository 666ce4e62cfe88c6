"""After an alert has gone to a service that rings by itself: hears of an answer there, and ends the ringing."""

import logging
import time
from collections.abc import Awaitable, Callable
from functools import partial

from alertbot.delivery.transport import Transport
from alertbot.net import uptime
from alertbot.store.outbox import Handle, Outbox

log = logging.getLogger("alertbot")
RETRY_AFTER = 5.0
#: Runs a blocking call on the channel's own thread.
Run = Callable[[Callable[[], bool]], Awaitable[bool]]


class FollowUps:
    """One recipient's."""

    def __init__(self, outbox: Outbox, run: Run) -> None:
        #: Whether anything is left to follow up.
        self.pending = False
        self._outbox = outbox
        self._run = run
        self._not_before: dict[Handle, float] = {}

    async def make_one(self, queue: str, transport: Transport) -> None:
        """The one that has waited longest, if any is due."""
        asked_every = transport.service.asked_every
        handles = self._outbox.handles(queue, time.time())
        self.pending = bool(handles)
        self._not_before = {each: self._not_before.get(each, 0) for each in handles if asked_every or not each.ringing}
        handle = min(self._not_before, key=self._not_before.__getitem__, default=None)
        if handle is None or self._not_before[handle] > uptime():
            return
        if not handle.ringing:
            if await self._run(partial(transport.withdraw, handle.text)):
                self._outbox.set_handle(queue, handle.alert, None)
            else:
                log.warning("%s: alert %s could not be called off there; trying again", queue, handle.alert)
        elif await self._run(partial(transport.is_answered, handle.text)):
            self._outbox.acknowledge([handle.alert], f"channel {queue}", time.time())
            log.info("%s: alert %s was acknowledged", queue, handle.alert)
        self._not_before[handle] = uptime() + (asked_every or RETRY_AFTER)
