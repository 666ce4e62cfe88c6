"""Which stored state belongs to an entry of the rules file. A name is only a label."""

from collections.abc import Collection, Iterable, Mapping

from msgspec import Struct, field

from alertbot.model.sight import OVERLAP, Sight

# An account that was last seen this long before the others had been taken out of the rules file by then.
RAN_TO_THE_END = 3600.0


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


def renamed_in_upgrade(venues: Mapping[str, str], accounts: Collection[StoredAccount]) -> dict[str, float]:
    """Format 1 kept only names. For each name that may have replaced one of them: from when it has to be read.

    `venues` gives the venue of each name in the rules file.
    """
    stopped = max((each.sight.seen_through or 0 for each in accounts), default=0)
    since: dict[str, float] = {}
    for old in accounts:
        is_of_format_1 = old.identity.settings is None
        seen = old.sight.seen_through
        if is_of_format_1 and seen and seen > stopped - RAN_TO_THE_END and not any(map(old.is_named, venues)):
            start = max(old.sight.started, seen - OVERLAP)
            venue = old.identity.venue
            since[venue] = min(start, since.get(venue, start))
    is_new = {name: not any(old.is_named(name) for old in accounts) for name in venues}
    return {name: since[venue] for name, venue in venues.items() if venue in since and is_new[name]}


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
