"""Writes an alert, with all that each channel is owed for it."""

import secrets
import sqlite3
from collections import Counter
from collections.abc import Sequence

import msgspec

from alertbot.model.alert import Alert
from alertbot.model.order import order_key
from alertbot.store.incidents import end_cause, open_incident, warned_of
from alertbot.store.items import IN_COLUMNS, Details
from alertbot.tracking.ledger import whole_entry


def enqueue(db: sqlite3.Connection, alerts: Sequence[Alert]) -> None:
    for alert, twins in zip(alerts, _twin_marks(alerts), strict=True):
        _enqueue(db, alert, twins)


def _twin_marks(alerts: Sequence[Alert]) -> list[str | None]:
    """For each alert a mark that it shares with those that tell the same, or None."""
    first_with: dict[object, int] = {}
    groups = []
    for place, alert in enumerate(alerts):
        text = (alert.title, alert.body, alert.created, alert.order and alert.order.id)
        signs = [alert.story, text] if alert.story and not alert.in_own_words else [text]
        group = next((first_with[sign] for sign in signs if sign in first_with), place)
        first_with |= dict.fromkeys(signs, group)
        groups.append(group)
    marks = {group: secrets.token_hex(8) for group, size in Counter(groups).items() if size > 1}
    return [marks.get(group) for group in groups]


def _subject(alert: Alert) -> str | None:
    """An order that a stop has placed counts as that stop."""
    if not (order := alert.order):
        return None
    key = order_key(order.market, order.symbol, order.parent_id) if order.parent_id else order.key
    return f"{alert.account_id} {key}"


def _enqueue(db: sqlite3.Connection, alert: Alert, twins: str | None) -> None:
    if alert.all_clear and alert.cause and alert.kind != "health":
        _address_all_clear(db, alert, alert.cause)
        if not alert.channels:
            return
    number = _insert(db, alert)
    subject = _subject(alert)
    ahead = alert.urgent or alert.kind == "health"
    progress_of = subject if alert.merging else None
    for channel in alert.channels:
        if alert.closing or alert.merging:
            _replace_progress(db, alert, subject, channel)
        db.execute(
            """INSERT INTO deliveries (alert, channel, state, not_before, progress_of, was_held, ahead, twins)
            VALUES (?, ?, 'queued', ?, ?, ?, ?, ?)""",
            (number, channel, alert.not_before, progress_of, alert.held, ahead, twins),
        )
    if alert.ringing:
        open_incident(db, number, alert, alert.ringing)


def _insert(db: sqlite3.Connection, alert: Alert) -> int:
    fields = {name: value for name, value in alert.as_json().items() if name not in IN_COLUMNS}
    details = Details(
        tone=alert.tone,
        silent=alert.silent,
        fields=fields,
        table=alert.table,
        summary=alert.summary,
        all_clear=alert.all_clear,
        cause=alert.cause,
        incident=alert.ringing is not None,
        symbol=alert.symbol,
        close_of=alert.story if alert.round_trip else None,
        traded=whole_entry(alert.order) if alert.order and alert.order.filled else None,
    )
    head = (alert.created, alert.account, alert.rule, alert.kind, alert.order and alert.order.id)
    row = (*head, alert.title, alert.body, alert.line, alert.urgent, msgspec.json.encode(details))
    number = db.execute("INSERT INTO alerts VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", row).lastrowid
    assert number is not None
    return number


def _address_all_clear(db: sqlite3.Connection, alert: Alert, cause: str) -> None:
    """It goes where and as the warnings went, so it is held only if they are, and never overtakes them."""
    query = """SELECT rule, account, urgent, json_extract(CAST(details AS TEXT), '$.symbol'),
            (SELECT max(not_before) FROM deliveries WHERE deliveries.alert = id)
        FROM incidents JOIN alerts ON id = alert WHERE cause = ? ORDER BY alert"""
    if alert.title and (warnings := db.execute(query, (cause,)).fetchall()):
        alert.rule, alert.account, alert.urgent, alert.symbol, _ = warnings[-1]
        alert.not_before = max(not_before or 0 for *_, not_before in warnings)
        alert.channels = tuple(name for name in warned_of(db, cause) if name in alert.channels or not alert.channels)
    else:
        alert.channels = ()
    end_cause(db, cause, alert.created)


def _replace_progress(db: sqlite3.Connection, alert: Alert, subject: str | None, channel: str) -> None:
    waiting = "WHERE progress_of = ? AND channel = ?"
    db.execute(
        f"""UPDATE deliveries INDEXED BY progress SET state = 'merged', progress_of = NULL, finished = ? {waiting}
        AND (SELECT rule = ? OR (? AND urgent <= ?) FROM alerts WHERE id = alert)""",
        (alert.created, subject, channel, alert.rule, alert.closing, alert.urgent),
    )
    if alert.closing:
        # What is left is more urgent than the closing alert, which may be held. It goes now, and so before it.
        db.execute(f"UPDATE deliveries INDEXED BY progress SET not_before = 0 {waiting}", (subject, channel))
