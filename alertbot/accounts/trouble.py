"""Turns whatever a plugin raises into a trouble that can be stored and told."""

import asyncio
import logging

from alertbot.model.sight import Trouble
from alertbot.redaction import describe, redact
from alertbot.venues.errors import Refused, VenueError

log = logging.getLogger("alertbot")


def trouble_of(error: Exception) -> Trouble:
    if isinstance(error, VenueError):
        return Trouble(redact(str(error)), refused=isinstance(error, Refused))
    log.debug("the plugin raised", exc_info=error)
    return Trouble(describe(error), crashed=not isinstance(error, OSError))


def as_failure(raised: BaseException) -> Exception:
    """A plugin that awaits something cancelled must not end our task as if we had cancelled it."""
    task = asyncio.current_task()
    if task and task.cancelling():
        raise asyncio.CancelledError from raised
    return raised if isinstance(raised, Exception) else VenueError("a call was cancelled inside the plugin")
