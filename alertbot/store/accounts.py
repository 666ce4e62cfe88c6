"""Every account that has ever run, each with its sight."""

import hmac
import sqlite3
from collections.abc import Iterable, Mapping

import msgspec

from alertbot.model.identity import Identity, StoredAccount

_encode = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder(StoredAccount).decode


def read_accounts(db: sqlite3.Connection) -> dict[str, StoredAccount]:
    return {id: _decode(record) for id, record in db.execute("SELECT id, record FROM accounts")}


class AccountTable:
    """Held in memory until the journal commits it."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self.all = read_accounts(db)
        self.unsaved: set[StoredAccount] = set()
        self._db = db
        self._salt: bytes = db.execute("SELECT salt FROM salt").fetchone()[0]
        self._saved_names = {id: account.name for id, account in self.all.items()}
        self._saved_through = {id: account.sight.seen_through for id, account in self.all.items()}

    def fingerprint(self, text: str) -> str:
        return hmac.new(self._salt, text.encode(errors="replace"), "sha256").hexdigest()[:32]

    def named(self, name: str) -> StoredAccount | None:
        return next((account for account in self.all.values() if account.is_named(name)), None)

    def add(self, name: str, identity: Identity) -> StoredAccount:
        id, number = name, 1
        while id in self.all:
            number += 1
            id = f"{name} #{number}"
        account = self.all[id] = StoredAccount(id, name, identity)
        self.unsaved.add(account)
        return account

    def ask_for_rereading(self, id: str) -> None:
        """Of all that has happened since the account was last saved."""
        account = self.all[id]
        for link in account.sight.links.values():
            link.reread_from = link.reread_from or self._saved_through.get(id) or account.sight.started
        self.unsaved.add(account)

    def write(self) -> None:
        """Call it inside a transaction, and `committed` after that has succeeded."""
        for account in self.unsaved:
            self._db.execute("REPLACE INTO accounts VALUES (?, ?)", (account.id, _encode(account).decode()))
        if renames := self._renames(self.unsaved):
            self._rename_alerts(renames)
            self._rename_mutes(renames)

    def committed(self) -> None:
        self._saved_names |= {account.id: account.name for account in self.unsaved}
        self._saved_through |= {account.id: account.sight.seen_through for account in self.unsaved}
        self.unsaved.clear()

    def _renames(self, accounts: Iterable[StoredAccount]) -> dict[str, str]:
        pairs = ((self._saved_names.get(account.id), account.name) for account in accounts)
        return {old: new for old, new in pairs if old and new and old != new}

    def _rename_alerts(self, renames: Mapping[str, str]) -> None:
        # In one statement, so that two accounts can swap names.
        cases, marks = "WHEN ? THEN ? " * len(renames), ", ".join("?" * len(renames))
        values = [*(name for pair in renames.items() for name in pair), *renames]
        self._db.execute(f"UPDATE alerts SET account = CASE account {cases} END WHERE account IN ({marks})", values)

    def _rename_mutes(self, renames: Mapping[str, str]) -> None:
        mutes = self._db.execute("SELECT name, until FROM mutes WHERE scope = 'account'").fetchall()
        self._db.executemany("DELETE FROM mutes WHERE scope = 'account' AND name = ?", [(old,) for old in renames])
        moved = [(renames[name], until) for name, until in mutes if name in renames]
        self._db.executemany("REPLACE INTO mutes VALUES ('account', ?, ?)", moved)
