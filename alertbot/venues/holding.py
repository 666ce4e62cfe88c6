"""Holds an order back for a moment, until the details that come apart from it have arrived."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar

from alertbot.redaction import describe
from alertbot.venues.errors import VenueError

log = logging.getLogger("alertbot")
Item = TypeVar("Item")


class Holding(Generic[Item]):
    """Items that wait under a key until the venue releases them, their fetch ends, or `patience` seconds pass.

    It holds only during `passing_to`, so that `parse` works as well where nobody can be asked, as in replay.
    """

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._items: dict[Hashable, list[Item]] = {}
        self._waits: dict[Hashable, asyncio.Task[None]] = {}
        self._pass_on: Callable[[list[Item]], object] | None = None

    @contextmanager
    def passing_to(self, pass_on: Callable[[list[Item]], object]) -> Iterator[None]:
        """Wrap one connection. `pass_on` gets a key's items when its wait ends, or else when the connection does."""
        self._pass_on = pass_on
        try:
            yield
        finally:
            self._pass_on = None
            for key in list(self._items):
                self._let_go(key, pass_on)

    def hold(self, key: Hashable, item: Item, fetch: Callable[[], Awaitable[object]] | None = None) -> bool:
        """False if nothing can be held now. A key's first item starts its wait, and its `fetch`."""
        if self._pass_on is None:
            return False
        if key not in self._items:
            self._waits[key] = asyncio.create_task(self._wait(key, fetch, self._pass_on))
        self._items.setdefault(key, []).append(item)
        return True

    def held(self, key: Hashable) -> list[Item]:
        """What waits under this key, oldest first."""
        return list(self._items.get(key, ()))

    def release(self, key: Hashable) -> list[Item]:
        """End the wait, and return the items to the caller instead of passing them on."""
        wait = self._waits.pop(key, None)
        if wait and wait is not asyncio.current_task():
            wait.cancel()
        return self._items.pop(key, [])

    async def _wait(
        self, key: Hashable, fetch: Callable[[], Awaitable[object]] | None, pass_on: Callable[[list[Item]], object]
    ) -> None:
        try:
            async with asyncio.timeout(self._patience):
                await (fetch() if fetch else asyncio.Event().wait())
        except (TimeoutError, VenueError):
            pass  # The next catch-up brings the details.
        except Exception as error:
            log.warning("cannot read the details of an order: %s", describe(error))
        if self._waits.get(key) is asyncio.current_task():
            self._let_go(key, pass_on)

    def _let_go(self, key: Hashable, pass_on: Callable[[list[Item]], object]) -> None:
        try:
            if items := self.release(key):
                pass_on(items)
        except Exception as error:
            log.warning("cannot pass on an order that was held: %s", describe(error))
