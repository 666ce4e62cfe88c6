"""Tells the incidents whether what each guard has warned of still stands."""

from collections.abc import Callable, Collection, Sequence
from functools import partial

from msgspec.structs import replace

from alertbot.model.alert import Alert
from alertbot.model.changes import PositionChange, SubjectChange
from alertbot.rules.composer import Composer
from alertbot.rules.endings import Endings
from alertbot.rules.guard import Guard, ReadingChange
from alertbot.rules.rule import Rule
from alertbot.store.causes import Causes


class GuardCauses:
    """A cause is named by three lines: its rule's topic, its account's id, and what its guard calls it."""

    def __init__(self, causes: Causes, composer: Composer, latest: Callable[[ReadingChange], ReadingChange]) -> None:
        self.endings = Endings()
        self._causes = causes
        self._composer = composer
        self._latest = latest

    def before(self, rule: Rule, guard: Guard, change: ReadingChange) -> str | None:
        """The cause that stands as the guard is shown this change."""
        if isinstance(change, PositionChange) and change.earlier_key:
            guard._move_note(change.earlier_key, change.key)
        elif isinstance(change, SubjectChange) and change.market:
            # While no wallet listed it, it was told for the whole account.
            guard._move_note(replace(change, market="").key, change.key)
        return _cause(rule, guard, change)

    def after(
        self, rule: Rule, guard: Guard, change: ReadingChange, venue: str, before: str | None, alert: Alert | None
    ) -> None:
        cause = _cause(rule, guard, change)
        if before and before != cause:
            self._passed(rule, guard, change, venue, before, is_replaced=cause is not None)
        if alert:
            alert.cause = cause
            self._causes.note(alert)
            self.endings.note_warning(change)
        if cause:
            fresh = partial(self._fresh_text, rule, change, venue)
            self._causes.still_stands(cause, fresh)
            if guard.urgent_by_default or cause in self._causes:
                self._causes.note_danger(cause, change.account, rule.name, fresh)

    def keep_only(self, rules: Sequence[Rule], account_ids: Collection[str] | None, now: float) -> None:
        """End in silence what no ringing rule watches any longer. Without `account_ids`, any account may."""
        ringing = {rule.topic for rule in rules if rule.ringing}
        for cause in self._causes:
            if _is_unwatched(cause, ringing, account_ids):
                self._causes.passed(cause, now)
        listed = ringing | {rule.topic for rule in rules if rule.kind.urgent_by_default}
        for cause in self._causes.danger_causes:
            if _is_unwatched(cause, listed, account_ids):
                self._causes.forget_danger(cause)
        if account_ids is not None:
            watched = tuple(f"{each} " for each in account_ids)
            for memory in (rule.kind.memory for rule in rules if isinstance(rule.kind, Guard)):
                for key in [key for key in memory if not key.startswith(watched)]:
                    del memory[key]

    def _passed(
        self, rule: Rule, guard: Guard, change: ReadingChange, venue: str, cause: str, is_replaced: bool
    ) -> None:
        self._causes.forget_danger(cause)
        has_closed = isinstance(change, PositionChange) and change.closed
        # After an all-clear, a warning that waited would leave good news as the last word.
        if rule.cooldown and (has_closed or is_replaced or cause in self._causes):
            rule.cooldown.forget(change.key)
        if cause in self._causes:
            ended_by = self.endings.behind(change)
            title, body = ("", "") if is_replaced else self._composer.all_clear(guard, change, venue, ended_by)
            self._causes.passed(cause, change.now, title, body)

    def _fresh_text(self, rule: Rule, change: ReadingChange, venue: str) -> tuple[str, str]:
        title, body, _ = self._composer.text(rule, self._latest(change), venue)
        return title, body


def _is_unwatched(cause: str, topics: Collection[str], account_ids: Collection[str] | None) -> bool:
    topic, *rest = cause.split("\n")
    if not (topic.startswith("rule:") and rest):
        return False  # It is no guard's.
    return topic not in topics or (account_ids is not None and rest[0] not in account_ids)


def _cause(rule: Rule, guard: Guard, change: ReadingChange) -> str | None:
    own, _ = guard._standing(change.key)
    return own and f"{rule.topic}\n{change.account_id}\n{own}"
