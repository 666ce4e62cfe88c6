"""Finds the stored state of an entry in the rules file, asking the venue where the settings cannot tell."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable, Mapping

from msgspec.structs import replace
from pydantic import SecretStr

from alertbot.accounts.checked_gap import CheckedGap
from alertbot.accounts.trouble import as_failure
from alertbot.model.identity import Identity, StoredAccount, best_match
from alertbot.model.order import Order, OrderRef
from alertbot.redaction import describe
from alertbot.store.journal import Journal
from alertbot.venues.errors import VenueError
from alertbot.venues.venue import AccountSettings, KeyFacts, Venue

log = logging.getLogger("alertbot")
# How long the stream waits for the venue to say whose key this is.
WAIT_AT_START = 5.0
TIMEOUT = 35.0
ASK_EVERY, RETRY_AFTER = 6 * 3600.0, 600.0
MOST_CANDIDATES = 3


class OtherAccount(Exception):
    """The venue has shown that the key belongs to another account than the one that is running."""


class Identifier:
    def __init__(
        self,
        name: str,
        venue: Venue,
        parts: Mapping[str, Venue],
        journal: Journal,
        unclaimed: Callable[[], Iterable[StoredAccount]],
    ) -> None:
        self.name = name
        self.facts: KeyFacts | None = None
        #: Whether the venue has been asked successfully. Until then a match may be a guess.
        self.answered = False
        self.identity = _identity(venue, journal.accounts.fingerprint)
        self._venue, self._parts, self._journal, self._unclaimed = venue, parts, journal, unclaimed
        # The account whose orders this key was able to read.
        self._recognised: StoredAccount | None = None
        self._asking = asyncio.Lock()
        self._next_question = 0.0
        self._is_a_guess = False

    def unchanged(self) -> list[StoredAccount]:
        """The accounts that last ran with exactly these settings."""
        settings = self.identity.settings
        return [each for each in self._candidates() if each.has_history and each.identity.settings == settings]

    def stood_in(self, account: StoredAccount) -> bool:
        """Whether this took the stream's orders for this entry while the venue would not say whose key it is."""
        same_entry = account.is_named(self.name) and account.identity.settings == self.identity.settings
        return same_entry and not account.has_history

    async def find(self) -> StoredAccount | None:
        if not self.answered and any(account.has_history for account in self._candidates()):
            await self._ask(WAIT_AT_START)
            self._is_a_guess = not self.answered
        return self.choose()

    def choose(self, running: StoredAccount | None = None) -> StoredAccount | None:
        candidates = [running, *self._candidates()] if running else self._candidates()
        match = best_match(self.name, self.identity, candidates)
        if match and match.has_history:
            return match
        if self._recognised in candidates:
            return self._recognised
        # In doubt the name decides: starting afresh by mistake would lose fills, while this can be corrected.
        return next((each for each in candidates if each.is_named(self.name) and self._in_doubt(each)), match)

    async def check(self, running: StoredAccount, after_outage: bool) -> None:
        """Before a catch-up. Raises OtherAccount."""
        async with self._asking:
            if time.monotonic() >= self._next_question or (after_outage and not self.answered):
                await self._ask(TIMEOUT, running)
            if self._is_a_guess and not self.answered:
                # A catch-up on a wrong guess would pass over the right account's fills. So one runs unconfirmed
                # only if the venue still will not say, just after it has shown that it is up.
                await self._try_a_catch_up()
                await self._ask(TIMEOUT, running)
                if not self.answered:
                    await self._recognise_unaided(running)
                self._is_a_guess = False
            if (self.answered or self._recognised) and self.choose(running) is not running:
                raise OtherAccount

    def stamp(self, account: StoredAccount) -> None:
        """Note these settings on an account that they have just caught up on."""
        if self.answered or account.identity.settings is None:
            account.identity = replace(self.identity, owner=self.identity.owner or account.identity.owner)

    def _in_doubt(self, account: StoredAccount) -> bool:
        if account.identity.owner:
            return not self.identity.owner
        return account.has_history and not self.answered

    def _candidates(self) -> list[StoredAccount]:
        return [account for account in self._unclaimed() if account.identity.venue == self.identity.venue]

    async def _ask(self, seconds: float, running: StoredAccount | None = None) -> None:
        try:
            async with asyncio.timeout(seconds):
                self.facts = await self._venue.key_facts()
                if self.facts and self.facts.account_id:
                    owner = self._journal.accounts.fingerprint(str(self.facts.account_id))
                    self.identity = replace(self.identity, owner=owner)
                await self._recognise([running, *self._candidates()] if running else self._candidates())
        except (Exception, asyncio.CancelledError) as raised:
            log.warning("%s: cannot read the key's owner and expiry: %s", self.name, describe(as_failure(raised)))
            self._next_question = time.monotonic() + RETRY_AFTER
        else:
            self.answered, self._next_question = True, time.monotonic() + ASK_EVERY

    async def _try_a_catch_up(self) -> None:
        """Raises unless some market can be read. What it finds is thrown away."""
        failures = []
        for part in self._parts.values():
            gap = CheckedGap(part, part.now() - 1, part.now(), [], {}, False)
            try:
                async for _ in gap.read_all(most_idle=1):
                    pass
                gap.conclude()
                return
            except VenueError as error:
                failures.append(error)
        raise failures[0]

    async def _recognise_unaided(self, running: StoredAccount) -> None:
        """For a venue that is up, but fails the question whose key this is."""
        try:
            async with asyncio.timeout(TIMEOUT):
                await self._recognise([running, *self._candidates()])
        except (Exception, asyncio.CancelledError) as raised:
            log.warning("%s: cannot look up known orders with the key: %s", self.name, describe(as_failure(raised)))

    async def _recognise(self, candidates: list[StoredAccount]) -> None:
        """Where there are not two ids to compare, a new key is known by the orders that it can read."""
        match = best_match(self.name, self.identity, candidates)
        if self.answered or (match and match.has_history):
            return
        owner = self.identity.owner
        nameless = [each for each in candidates if each.has_history and not (owner and each.identity.owner)]
        nameless.sort(key=lambda each: (each.is_named(self.name), each.sight.seen_through or 0), reverse=True)
        for account in nameless[:MOST_CANDIDATES]:
            for order in self._journal.sample_orders(account):
                if await self._can_read(order):
                    self._recognised = account
                    return

    async def _can_read(self, order: Order) -> bool:
        part = self._parts.get(order.market) or self._parts.get("")
        ref = OrderRef(order_id=order.id, symbol=order.symbol, market=order.market)
        found = await part.look_up(ref) if part else ()
        return any(isinstance(each, Order) and _same_order(each, order) for each in found)


def _same_order(one: Order, other: Order) -> bool:
    # Two exchanges behind one plugin can give out the same id.
    same_moment = not (one.created and other.created) or abs(one.created - other.created) < 1
    return one.key == other.key and one.side == other.side and same_moment


def _identity(venue: Venue, fingerprint: Callable[[str], str]) -> Identity:
    settings: AccountSettings = venue.settings
    values = {name: getattr(settings, name) for name in sorted(settings.model_fields_set)}
    secrets = {name: value.get_secret_value() for name, value in values.items() if isinstance(value, SecretStr)}
    key = secrets.get("api_key") or " ".join(secrets.values())
    return Identity(venue.name, key=fingerprint(key) if key else None, settings=fingerprint(repr(values | secrets)))
