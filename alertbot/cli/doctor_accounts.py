"""The half of `doctor` that tries the accounts."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable, Iterator
from typing import Literal

from alertbot.accounts.checked_gap import CheckedGap
from alertbot.accounts.reader import STALL
from alertbot.accounts.trouble import trouble_of
from alertbot.cli.doctor_guards import Finding, GuardChecks
from alertbot.config.model import Config
from alertbot.config.multiples import missed_by
from alertbot.health.account import KEY_EXPIRY_WARNING
from alertbot.model.order import Order, Update
from alertbot.model.risk import Position
from alertbot.redaction import describe
from alertbot.rules.matcher import Matcher
from alertbot.text.wording import span
from alertbot.venues.network import Network
from alertbot.venues.venue import KeyFacts, Venue, equip, parse_frame

PATIENCE = 30
NOTABLE_SKEW = 1.0


async def try_account(name: str, config: Config, network: Network, matcher: Matcher) -> list[Finding]:
    account = config.accounts[name]
    try:
        venue = account.venue(account.settings)
        parts = equip(venue, network)
    except Exception as error:
        return [_failure("start", error)]
    subjects = [subject for rule in config.rules for when in rule.when for subject in when.subjects]
    findings = []
    for market, part in parts.items():
        found = await _run("clock", _clock(part))
        found += await _run("login and subscription", _stream(part))
        traded: list[Order | Position] = []
        found += await _run("REST read", _read(part, traded), patience=None)
        guards = GuardChecks(name, part, matcher, subjects)
        for what, check in guards.wanted():
            found += await _run(what, check)
        found += _missed_coins(config, name, [*traded, *guards.positions])
        findings += [Finding(result, f"{market}: {text}" if market else text) for result, text in found]
    findings += await _run("key", _key(venue))
    for each in {venue, *parts.values()}:
        try:
            await asyncio.wait_for(each.close(), PATIENCE)
        except Exception as error:
            findings.append(Finding("warn", f"the plugin failed to close: {describe(error)}"))
    return findings


async def _run(what: str, check: AsyncIterator[Finding], patience: float | None = PATIENCE) -> list[Finding]:
    try:
        async with asyncio.timeout(patience):
            return [finding async for finding in check]
    except Exception as error:
        return [_failure(what, error)]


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


async def _read(venue: Venue, traded: list[Order | Position]) -> AsyncIterator[Finding]:
    """A whole catch-up, since a key may read one list and not the next. It may be long, as long as it advances."""
    gap = CheckedGap(venue, venue.now() - 60, venue.now(), [], {}, False)

    def progressed() -> None:
        stall.reschedule(asyncio.get_running_loop().time() + STALL)

    gap.on_progress(progressed)
    async with asyncio.timeout(STALL) as stall:
        async for update in gap.read_all(most_idle=1):
            progressed()
            if isinstance(update, Order):
                traded.append(update)
    for blind_spot in gap.conclude():
        yield Finding("warn", blind_spot)
    if gap.used_no_key:
        yield Finding("warn", "the catch-up made no call that needs the key, so it is not known to work")
    else:
        yield Finding("ok", "REST read works")


def _missed_coins(config: Config, account: str, traded: list[Order | Position]) -> Iterator[Finding]:
    instruments = {(each.base, each.symbol) for each in traded if each.base}
    for rule in config.rules:
        if rule.where and rule.where.admits(account, config.accounts[account].venue.name):
            yield from (Finding("warn", f"in rule {rule.label}, {text}") for text in missed_by(rule.where, instruments))


async def _key(venue: Venue) -> AsyncIterator[Finding]:
    facts = await venue.key_facts() or KeyFacts()
    if powers := [name for name, can in (("trade", facts.can_trade), ("withdraw", facts.can_withdraw)) if can]:
        result: Literal["FAIL", "warn"] = "FAIL" if facts.can_withdraw else "warn"
        yield Finding(result, f"the key can {' and '.join(powers)}; replace it with a read-only key")
    elif facts.can_trade is None or facts.can_withdraw is None:
        yield Finding("ok", "the venue does not say all that the key may do; make sure yourself that it is read-only")
    else:
        yield Finding("ok", "the key is read-only")
    left = facts.expires and facts.expires - time.time()
    if not left:
        yield Finding("ok", "the venue names no day on which the key expires")
    elif left > KEY_EXPIRY_WARNING:
        yield Finding("ok", f"the key expires in {span(left)}")
    else:
        yield Finding("warn", f"the key expires in {span(max(left, 0))}; make a new one, bound to this machine's IP")
