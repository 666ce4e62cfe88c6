"""Shows that a slow step is still at work. It writes to standard error, and nothing for a step that is quick."""

import asyncio
import itertools
import sys
import time
from typing import TypeVar

import click

Result = TypeVar("Result")
QUIET_FOR = 1.0
_ERASE_LINE = "\r\x1b[K"


async def with_progress(subject: str, work: asyncio.Future[Result]) -> Result:
    started = time.monotonic()
    await asyncio.wait([work], timeout=QUIET_FOR)
    if work.done():
        return work.result()
    if not sys.stderr.isatty():
        click.echo(f"...  {subject}: waiting for an answer", err=True)
        return await work
    spinner = itertools.cycle("|/-\\")
    try:
        while not work.done():
            # Cut short, since a line that wraps cannot be erased.
            line = f"{next(spinner):4} {subject[:40]}: waiting for an answer, {time.monotonic() - started:.0f} s"
            click.echo(_ERASE_LINE + line, err=True, nl=False)
            await asyncio.wait([work], timeout=0.15)
    finally:
        click.echo(_ERASE_LINE, err=True, nl=False)
    return work.result()
