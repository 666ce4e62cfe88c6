"""Which stored state belongs to an entry of the rules file. A name is only a label."""

from collections.abc import Iterable

from msgspec import Struct, field

from alertbot.model.sight import Sight


class Identity(Struct, frozen=True, omit_defaults=True):
    """All but `venue` are salted fingerprints, and None where there is nothing to take one of."""

    venue: str
    #: Of the venue's own id for the account.
    owner: str | None = None
    key: str | None = None
    #: Of all the settings. While they are the same, there is no need to ask the venue.
    settings: str | None = None


class StoredAccount(Struct, omit_defaults=True, eq=False):
    #: What its orders, ledger and outages are filed under. It never changes.
    id: str
    #: Its name in the rules file when it last ran, or "" once another account has taken that.
    name: str
    identity: Identity
    sight: Sight = field(default_factory=Sight)
    #: Closed orders up to this time may have been pruned.
    pruned_through: float = 0.0
    #: Orders that ended uneventfully up to this time have left no trace.
    unfilled_through: float = 0.0
    #: Format 1 kept a ledger only for digests, so it may lack fills from before this time.
    ledger_since: float = 0.0

    @property
    def has_history(self) -> bool:
        return any(link.seen_through for link in self.sight.links.values())

    def is_named(self, name: str) -> bool:
        return _spelling(self.name) == _spelling(name)


def best_match(name: str, wanted: Identity, accounts: Iterable[StoredAccount]) -> StoredAccount | None:
    def merit(account: StoredAccount) -> tuple[float, ...]:
        same_settings, same_key = account.identity.settings == wanted.settings, account.identity.key == wanted.key
        return account.has_history, same_settings, same_key, account.is_named(name), account.sight.seen_through or 0

    return max((account for account in accounts if _is_same(name, wanted, account)), key=merit, default=None)


def _is_same(name: str, wanted: Identity, account: StoredAccount) -> bool:
    known = account.identity
    if known.venue != wanted.venue:
        return False
    if known.owner and wanted.owner:
        return known.owner == wanted.owner
    if known.settings == wanted.settings or (known.key and known.key == wanted.key):
        return True
    # A key that never worked, or none at all, says nothing against the name.
    keys_differ = known.key and wanted.key and account.has_history
    return account.is_named(name) and not keys_differ


def _spelling(name: str) -> list[str]:
    return name.casefold().replace("-", " ").replace("_", " ").split()
