"""Starts and stops the accounts. A reload touches only those whose name or settings changed."""

import asyncio
import logging
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass

from alertbot.accounts.clock import Clocks
from alertbot.accounts.identify import Identifier
from alertbot.accounts.trouble import as_failure
from alertbot.accounts.watched import WatchedAccount
from alertbot.config.model import Account
from alertbot.health.account import AccountHealth
from alertbot.health.notices import Notices
from alertbot.model.identity import Identity, StoredAccount, renamed_in_upgrade
from alertbot.model.sight import Scope, Watched
from alertbot.model.subject import Subject
from alertbot.pipeline.commits import Pipeline
from alertbot.pipeline.intake import Intake
from alertbot.redaction import describe
from alertbot.venues.network import Network
from alertbot.venues.venue import Venue, equip, watched_scopes

log = logging.getLogger("alertbot")
RETRY_START_AFTER = 2.0
CLOSE_TIMEOUT = 2.0
# With many accounts, routine catch-ups are spread out so that each second has about half of one.
SECONDS_PER_ACCOUNT = 2.0


@dataclass
class _Opened:
    venue: Venue
    parts: dict[str, Venue]
    identifier: Identifier


class Accounts:
    """The running accounts, each matched to its stored state."""

    def __init__(
        self,
        pipeline: Pipeline,
        notices: Notices,
        network: Network,
        subjects: Collection[type[Subject]],
        record: Callable[[str, str], None] | None,
    ) -> None:
        self.running: dict[str, WatchedAccount] = {}
        self.health: dict[str, AccountHealth] = {}
        self._pipeline, self._notices, self._network, self._record = pipeline, notices, network, record
        self._subjects = subjects
        self._stored = pipeline.journal.accounts
        self._renamed_in_upgrade: dict[str, float] = {}
        self._wanted: dict[str, Account] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._claims: dict[str, StoredAccount] = {}
        self._failed: dict[str, str] = {}

    async def stop_all_but(self, keep: Mapping[str, Account]) -> None:
        ended = [name for name in self._tasks if keep.get(name) != self._wanted[name]]
        tasks = [self._tasks.pop(name) for name in ended]
        for name, task in zip(ended, tasks, strict=True):
            task.cancel()
            self._release(name)
            self._failed.pop(name, None)
        if tasks:
            await asyncio.wait(tasks, timeout=CLOSE_TIMEOUT)

    def start(self, accounts: Mapping[str, Account]) -> None:
        if not self._wanted:
            venues = {name: account.venue.name for name, account in accounts.items()}
            self._renamed_in_upgrade = renamed_in_upgrade(venues, self._stored.all.values())
        self._wanted = dict(accounts)
        for running in self.running.values():
            for poll in running.polls:
                poll.follow_rules()
        opened = {name: self._open(name) for name in accounts if name not in self._tasks}
        # Entries that share a key keep their own state, so those that kept their name choose first.
        for needs_name in (True, False):
            for name, each in opened.items():
                if each and name not in self._claims:
                    self._claim_unchanged(name, each.identifier, needs_name)
        for name, each in opened.items():
            self._tasks[name] = asyncio.create_task(self._keep_running(name, each), name=f"account {name}")
        self._forget_unwatched()

    def problems(self) -> Iterator[str]:
        for name in self._wanted:
            if name in self.health:
                yield from self.health[name].problems()
            else:
                yield f"account {name}: {self._failed.get(name, 'connecting')}"

    def _open(self, name: str) -> _Opened | None:
        kind, settings = self._wanted[name]
        try:
            venue = kind(settings)
            parts = equip(venue, self._network)
            return _Opened(venue, parts, Identifier(name, venue, parts, self._pipeline.journal, self._unclaimed))
        except Exception as error:
            self._note_failure(name, f"It could not be started: {describe(error)}")
            return None

    def _unclaimed(self) -> list[StoredAccount]:
        claimed = set(self._claims.values())
        return [account for account in self._stored.all.values() if account not in claimed]

    def _claim_unchanged(self, name: str, identifier: Identifier, needs_name: bool) -> None:
        usable = [each for each in identifier.unchanged() if each.is_named(name) or not needs_name]
        if usable:
            self._claims[name] = max(usable, key=lambda each: each.sight.seen_through or 0)

    async def _keep_running(self, name: str, opened: _Opened | None) -> None:
        while True:
            if opened:
                try:
                    await self._run(name, opened)
                except (Exception, asyncio.CancelledError) as raised:
                    error = as_failure(raised)
                    cause = error.exceptions[0] if isinstance(error, ExceptionGroup) else error
                    self._release(name)
                    self._note_failure(name, f"It stopped: {describe(cause)}")
                finally:
                    await _close(name, opened)
            await asyncio.sleep(RETRY_START_AFTER)
            opened = self._open(name)

    async def _run(self, name: str, opened: _Opened) -> None:
        account = self._claims.get(name) or await opened.identifier.find()
        mistaken: Intake | None = None
        while True:
            running = self._begin(name, opened, account)
            if mistaken:
                running.intake.take_over(mistaken)
            await running.run()
            account, mistaken = opened.identifier.choose(running.intake.account), running.intake
            self._release(name)

    def _begin(self, name: str, opened: _Opened, account: StoredAccount | None) -> WatchedAccount:
        is_newly_claimed = name not in self._claims
        account = self._claims[name] = account or self._add(name, opened.identifier.identity)
        stand_ins = [each for each in self._unclaimed() if opened.identifier.stood_in(each)]
        self._take_name(name, account)
        if is_newly_claimed:
            self._forget_unwatched()
        warn, scopes = self._notices.warn_about_account, watched_scopes(opened.venue, opened.parts)
        intake = Intake(account, self._pipeline, warn)
        running = WatchedAccount(
            intake, opened.parts, scopes, self._subjects, opened.identifier, warn, self._record, Clocks()
        )
        for each in stand_ins:
            intake.learn(self._pipeline.journal.saved_records(each))
        for supervisor in running.supervisors.values():
            supervisor.passes.least_interval = len(self._wanted) * SECONDS_PER_ACCOUNT
        self.running[name], self.health[name] = running, AccountHealth(running, self._notices)
        self._failed.pop(name, None)
        self._notices.end(f"failed {name}", f"Account {name} is back", "It has been started again.", name)
        return running

    def _add(self, name: str, identity: Identity) -> StoredAccount:
        account = self._stored.add(name, identity)
        if since := self._renamed_in_upgrade.pop(name, None):
            log.info("%s: it may have had another name before the upgrade, so it is read from then", name)
            account.sight.watched = [Watched(Scope(), since)]
        return account

    def _take_name(self, name: str, account: StoredAccount) -> None:
        displaced = [each for each in self._unclaimed() if each.is_named(name)]
        if not account.is_named(name) and account.name:
            log.info("%s: this is the account that was called %s", name, account.name)
        if any(each.has_history for each in displaced):
            start = "goes on from where it was last watched" if account.has_history else "starts afresh"
            body = f"Its settings now lead to another account than before, which {start}."
            body += (
                "\nThe earlier one is no longer watched under this name. Its state is kept, in case its key returns."
            )
            self._notices.alarm(f"Account {name} is a different account now", body, name)
        for each in displaced:
            each.name = ""
        account.name = name
        self._stored.unsaved.update([account, *displaced])

    def _forget_unwatched(self) -> None:
        """Only when every account is matched to its state can it be said that one has gone."""
        is_settled = self._claims.keys() == self._wanted.keys()
        ids = [account.id for account in self._claims.values()] if is_settled else None
        self._pipeline.matcher.forget_unwatched(ids, time.time())

    def _release(self, name: str) -> None:
        self._claims.pop(name, None)
        self.health.pop(name, None)
        if running := self.running.pop(name, None):
            running.stopped()

    def _note_failure(self, name: str, text: str) -> None:
        self._failed[name] = text
        self._notices.begin(f"failed {name}", f"Account {name} is down", text, name)


async def _close(name: str, opened: _Opened) -> None:
    for venue in {opened.venue, *opened.parts.values()}:
        try:
            async with asyncio.timeout(CLOSE_TIMEOUT):
                await venue.close()
        except Exception as error:
            log.warning("%s: the plugin failed to close: %s", name, describe(error))
