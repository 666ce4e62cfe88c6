"""The half of `doctor` that tries the accounts."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from contextlib import suppress
from typing import Literal, NamedTuple

from alertbot.config.model import Account
from alertbot.orders.model import Update
from alertbot.rules.wording import span
from alertbot.sight.account import KEY_EXPIRY_WARNING
from alertbot.streams.gap import Gap
from alertbot.streams.rest import Network, Rest
from alertbot.streams.trouble import trouble_of
from alertbot.streams.venue import Venue, parse_frame

PATIENCE = 30
NOTABLE_SKEW = 1.0


class Finding(NamedTuple):
    result: Literal["ok", "note", "warn", "FAIL"]
    text: str


async def try_account(account: Account, network: Network) -> list[Finding]:
    try:
        venue = account.venue(account.settings)
    except Exception as error:
        return [_failure("start", error)]
    venue.rest = Rest(venue, network)
    findings = []
    for name, check in (("clock", _clock), ("login and subscription", _stream), ("REST read", _read), ("key", _key)):
        try:
            async with asyncio.timeout(PATIENCE):
                findings += [finding async for finding in check(venue)]
        except Exception as error:
            findings.append(_failure(name, error))
    await venue.close()
    return findings


def _failure(what: str, error: Exception) -> Finding:
    trouble = trouble_of(error)
    remedy = "; report this to the plugin's author" if trouble.crashed else "; check the network, proxy and address"
    return Finding("FAIL", f"{what}: {trouble.text}{'' if trouble.refused else remedy}")


async def _clock(venue: Venue) -> AsyncIterator[Finding]:
    if not await venue.rest.sync_clock():
        yield Finding("warn", "the venue's clock could not be read, so the skew is unknown; keep NTP on")
    elif abs(venue.clock_offset) > NOTABLE_SKEW:
        side = "behind" if venue.clock_offset > 0 else "ahead of"
        skew = f"the clock is {abs(venue.clock_offset):.1f} s {side} the venue's"
        yield Finding("warn", f"{skew}; alertbot corrects for it, but turn NTP on: timedatectl set-ntp true")
    else:
        yield Finding("ok", f"clock skew is {abs(venue.clock_offset):.2f} s")


class _Probe:
    def __init__(self, venue: Venue) -> None:
        self.confirmed: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._venue = venue

    def live(self) -> None:
        self.confirmed.set_result(None)

    def frame(self, text: str) -> None:
        parse_frame(self._venue, text)

    def updates(self, updates: Iterable[Update]) -> None:
        """Orders are of no interest here."""


async def _stream(venue: Venue) -> AsyncIterator[Finding]:
    if venue.polled:
        yield Finding("ok", "it has no stream, and is polled")
        return
    probe = _Probe(venue)
    stream = asyncio.create_task(venue.stream(probe))
    try:
        await asyncio.wait([stream, probe.confirmed], return_when=asyncio.FIRST_COMPLETED)
        if not probe.confirmed.done():
            raise stream.exception() or ConnectionError("the stream ended")
    finally:
        stream.cancel()
        await asyncio.gather(stream, return_exceptions=True)
    yield Finding("ok", "logged in and subscribed")


class _Enough(Exception):
    """Ends a catch-up after its first piece of work."""


def _stop() -> None:
    raise _Enough


async def _read(venue: Venue) -> AsyncIterator[Finding]:
    gap = Gap(venue.now() - 60, venue.now(), [], {}, False)
    gap._after_part = _stop
    with suppress(_Enough):
        async for _ in venue.catch_up(gap):
            pass
    if gap._errors:
        raise gap._errors[0]
    yield Finding("ok", "REST read works")


async def _key(venue: Venue) -> AsyncIterator[Finding]:
    facts = await venue.key_facts()
    if facts is None:
        yield Finding("ok", "the venue does not say what the key may do; make sure yourself that it is read-only")
        return
    if powers := [name for name, can in (("trade", facts.can_trade), ("withdraw", facts.can_withdraw)) if can]:
        result: Literal["FAIL", "warn"] = "FAIL" if facts.can_withdraw else "warn"
        yield Finding(result, f"the key can {' and '.join(powers)}; replace it with a read-only key")
    else:
        yield Finding("ok", "the key is read-only")
    left = facts.expires and facts.expires - time.time()
    if not left:
        yield Finding("ok", "the key does not expire")
    elif left > KEY_EXPIRY_WARNING:
        yield Finding("ok", f"the key expires in {span(left)}")
    else:
        yield Finding("warn", f"the key expires in {span(max(left, 0))}; make a new one, bound to this machine's IP")
