"""Past alerts, with what became of them."""

import sqlite3
from typing import Any

_COLUMNS = ("id", "time", "account", "rule", "kind", "order_id", "title", "body")


def past_alerts(db: sqlite3.Connection, limit: int | None, **filters: str | float | None) -> list[dict[str, Any]]:
    """The newest alerts that pass the filters, oldest first."""
    conditions = {
        "since": "created >= :since",
        "until": "created < :until",
        "account": "account = :account COLLATE NOCASE",
        "rule": "rule = :rule COLLATE NOCASE",
        "order": "instr(lower(order_id), lower(:order)) = 1",
        "state": "EXISTS (SELECT 1 FROM deliveries WHERE alert = id AND state = :state)",
    }
    exact = "SELECT 1 FROM alerts WHERE order_id = ? COLLATE NOCASE"
    if filters.get("order") and db.execute(exact, (filters["order"],)).fetchone():
        conditions["order"] = "order_id = :order COLLATE NOCASE"
    where = " AND ".join(["1", *(conditions[name] for name, value in filters.items() if value is not None)])
    query = f"SELECT id, created, account, rule, kind, order_id, title, body FROM alerts WHERE {where}"
    rows = db.execute(f"{query} ORDER BY id DESC LIMIT :limit", {**filters, "limit": limit or -1}).fetchall()
    return [dict(zip(_COLUMNS, row, strict=True), deliveries=_deliveries(db, row[0])) for row in reversed(rows)]


def _deliveries(db: sqlite3.Connection, alert: int) -> list[dict[str, Any]]:
    rows = db.execute("SELECT channel, state, finished, error FROM deliveries WHERE alert = ?", (alert,))
    return [dict(zip(("channel", "state", "time", "error"), row, strict=True)) for row in rows]
