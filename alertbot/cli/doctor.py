import asyncio
import sys
import time
from collections.abc import AsyncIterator, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

import click

from alertbot.cli import options
from alertbot.cli.progress import with_progress
from alertbot.config.load import load
from alertbot.config.model import Account, ChannelSettings, Config
from alertbot.orders.amounts import printable
from alertbot.orders.model import Update
from alertbot.redaction import redact
from alertbot.registry import Registry
from alertbot.rules.wording import span
from alertbot.sight.account import KEY_EXPIRY_WARNING
from alertbot.streams.gap import Gap
from alertbot.streams.rest import Network, Rest
from alertbot.streams.trouble import trouble_of
from alertbot.streams.venue import Venue, parse_frame

PATIENCE = 30
NOTABLE_SKEW = 1.0
_COLOURS = {"ok": "green", "note": "blue", "warn": "yellow", "FAIL": "red"}


class Finding(NamedTuple):
    result: Literal["ok", "note", "warn", "FAIL"]
    text: str


@click.command()
@options.rules_file
@click.option("--send", is_flag=True, help="Also send a test message to each channel.")
def doctor(rules_file: Path, send: bool) -> None:
    """Try each account and channel, and say how to mend what fails.

    \b
    Example:
      alertbot doctor -c rules.yaml --send
    """
    loaded = load(rules_file, Registry(), need_secrets=True)
    _print("rules file", Finding("ok", f"{rules_file} is valid"))
    for warning in loaded.warnings:
        _print("rules file", Finding("warn", str(warning)))
    for doubt in loaded.unconfirmed:
        _print("rules file", Finding("note", str(doubt)))
    sys.exit(not asyncio.run(_examine(loaded.config, send)))


async def _examine(config: Config, send: bool) -> bool:
    network, healthy = Network(), True
    checks = {f"account {n}": asyncio.create_task(_account(each, network)) for n, each in config.accounts.items()}
    checks |= {f"channel {n}": asyncio.create_task(_channel(each, send)) for n, each in config.channels.items()}
    for subject, check in checks.items():
        for finding in await with_progress(subject, check):
            _print(subject, finding)
            healthy &= finding.result != "FAIL"
    await network.close()
    return healthy


def _print(subject: str, finding: Finding) -> None:
    label = click.style(f"{finding.result:4}", fg=_COLOURS[finding.result])
    click.echo(f"{label} {subject}: {printable(redact(finding.text))}")


async def _account(account: Account, network: Network) -> list[Finding]:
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


async def _channel(settings: ChannelSettings, send: bool) -> list[Finding]:
    if not send:
        return [Finding("ok", "the URL is well formed; --send tries it")]
    for transport in settings.transports:
        outcome = await asyncio.to_thread(transport.send, "Test from alertbot", "This channel works.")
        if outcome.verdict != "sent":
            remedy = (
                "the network, host and port"
                if outcome.verdict in ("retry", "error")
                else "the token and recipient in its URL"
            )
            return [Finding("FAIL", f"{outcome.reason}; check {remedy}")]
    return [Finding("ok", "a test message was sent")]
