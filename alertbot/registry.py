"""Finds the installed plugins, keeping one plugin's failure away from the others."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from importlib.metadata import EntryPoint, entry_points
from typing import Any, TypeVar

import pluggy

from alertbot import hookspecs
from alertbot.model.money import Balance, Funding
from alertbot.model.risk import Margin, Position, Stop
from alertbot.model.round_trip import RoundTrip
from alertbot.model.subject import Event, Reading, Subject, fields_of
from alertbot.rules.guard import Guard
from alertbot.rules.hints import advice_on_kind
from alertbot.rules.kind import ORDER_EVENTS, RuleKind
from alertbot.settings import closest, keyword, quoted, unknown
from alertbot.venues.venue import Venue

Provided = TypeVar("Provided", Venue, RuleKind)

# These came after the first release. A plugin that had taken one of the names keeps it.
_ADDED_KINDS = {"near_liquidation", "margin", "stop_loss", "take_profit", "slippage"}
_ADDED_KINDS |= {"loss_budget", "fill_rate", "silence", "position_opened", "position_closed"}
_ADDED_KINDS |= {"no_stop", "open_loss", "open_profit", "low_balance"}
_CORE_SUBJECTS = (Position, Margin, Stop, Balance, Funding, RoundTrip)
# These mean something else in a template or an example.
_RESERVED = {"order", "account", "venue", "rule", "kind", "title", "body", "time", "late", "name", "times", "fires"}


@dataclass
class Plugin:
    name: str
    package: str
    venues: list[type[Venue]] = field(default_factory=list)
    kinds: list[type[RuleKind]] = field(default_factory=list)
    subjects: list[type[Subject]] = field(default_factory=list)
    error: str | None = None


class Registry:
    def __init__(self) -> None:
        points = sorted(entry_points(group="alertbot"), key=lambda point: point.name)
        # Our own venues are imported when they are asked for. What another's plugin holds is known only once it is.
        self._unloaded = {point.name: point for point in points if _is_own_venue(point)}
        self._loaded = [_load(point) for point in points if not _is_own_venue(point)]
        self.subjects: dict[str, type[Subject]] = {each.subject: each for each in _CORE_SUBJECTS}
        for plugin in self._loaded:
            _take_subjects(plugin, self.subjects)
        for plugin in self._loaded:
            _check_wants(plugin, self.subjects)
        self.kinds = _claims((kind, plugin) for plugin in self._loaded for kind in plugin.kinds)
        for name in _ADDED_KINDS & self.kinds.keys():
            self.kinds[name] = [claim for claim in self.kinds[name] if not is_built_in(claim[0])] or self.kinds[name]

    @property
    def plugins(self) -> list[Plugin]:
        while self._unloaded:
            self._loaded.append(_load(self._unloaded.popitem()[1]))
        return sorted(self._loaded, key=lambda plugin: plugin.name)

    @property
    def venues(self) -> dict[str, list[tuple[type[Venue], Plugin]]]:
        return _venues_of(self.plugins)

    def venue(self, name: str) -> type[Venue]:
        # A plugin's venues are named after it, as bybit and bybit-v3 are.
        for plugin_name in [each for each in self._unloaded if keyword(name).startswith(each)]:
            self._loaded.append(_load(self._unloaded.pop(plugin_name)))
        loaded = _venues_of(self._loaded)
        return self._find("venue", name, loaded if len(loaded.get(keyword(name), ())) == 1 else self.venues)

    def kind(self, name: str) -> type[RuleKind]:
        if keyword(name) not in self.kinds and (advice := advice_on_kind(name)):
            raise ValueError(f"unknown rule kind {quoted(name)}; {advice}")
        return self._find("rule kind", name, self.kinds)

    def subjects_of(self, kind: type[RuleKind]) -> tuple[type[Subject], ...]:
        # A guard is shown stops only as the cover of its positions.
        wants = kind.wants - {"stop"} if issubclass(kind, Guard) and "position" in kind.wants else kind.wants
        return tuple(subject for name, subject in self.subjects.items() if name in wants)

    @property
    def wanted_subjects(self) -> tuple[type[Subject], ...]:
        """Those that some kind is about."""
        wanted = {subject for claims in self.kinds.values() for subject in self.subjects_of(claims[0][0])}
        return tuple(subject for subject in self.subjects.values() if subject in wanted)

    def conflicts(self) -> list[str]:
        venues = [_conflict("venue", claims) for claims in self.venues.values() if len(claims) > 1]
        return venues + [_conflict("rule kind", claims) for claims in self.kinds.values() if len(claims) > 1]

    def _find(self, what: str, name: str, table: dict[str, list[tuple[type[Provided], Plugin]]]) -> type[Provided]:
        claims = table.get(keyword(name))
        if not claims:
            broken = "".join(f" (plugin {p.name} failed to load: {p.error})" for p in self.plugins if p.error)
            names = [claims[0][0].name for claims in table.values()]
            elsewhere = what == "venue" and not closest(name, names)
            hint = "; docs/venues.md says how to reach other exchanges" if elsewhere else ""
            raise ValueError(unknown(what, name, names) + hint + broken)
        if len(claims) > 1:
            raise ValueError(_conflict(what, claims))
        return claims[0][0]


@dataclass
class VenueNames:
    """The name of every venue, for a check that seldom needs them."""

    registry: Registry

    def __iter__(self) -> Iterator[str]:
        return iter(self.registry.venues)


def _venues_of(plugins: list[Plugin]) -> dict[str, list[tuple[type[Venue], Plugin]]]:
    return _claims((venue, plugin) for plugin in plugins for venue in plugin.venues)


def _is_own_venue(point: EntryPoint) -> bool:
    return bool(point.dist and point.dist.name == "alertbot") and point.name != "rules"


def is_built_in(kind: type[RuleKind]) -> bool:
    return kind.__module__.partition(".")[0] == "alertbot_rules"


def _load(point: EntryPoint) -> Plugin:
    plugin = Plugin(point.name, f"{point.dist.name} {point.dist.version}" if point.dist else point.value)
    # A manager each, because pluggy stops at the first hook that raises.
    manager = pluggy.PluginManager("alertbot")
    manager.add_hookspecs(hookspecs)
    try:
        module = point.load()
        manager.register(module, point.name)
        manager.check_pending()
        venues = _classes(manager.hook.register_venues(), Venue)
        kinds = _classes(manager.hook.register_rule_kinds(), RuleKind)
        for kind in kinds:
            _check_kind(kind)
        subjects = [_checked_subject(each) for result in manager.hook.register_subjects() for each in result]
        if not (manager.get_hookcallers(module) or _adds_a_notifier(module)):
            raise TypeError("it has no hook; mark register_venues or register_rule_kinds with @hookimpl")
        plugin.venues, plugin.kinds, plugin.subjects = venues, kinds, subjects
    except (Exception, SystemExit) as error:
        plugin.error = f"{type(error).__name__}: {error}"
    return plugin


def _adds_a_notifier(module: object) -> bool:
    """Apprise's decorator registers a notifier as the module is imported."""
    origins = (getattr(value, "__module__", None) or "" for value in vars(module).values())
    return any(origin.startswith("apprise.decorators") for origin in origins)


def _classes(results: list[Iterable[Any]], base: type[Provided]) -> list[type[Provided]]:
    classes = [item for result in results for item in result]
    for item in classes:
        if not (isinstance(item, type) and issubclass(item, base) and getattr(item, "name", None)):
            raise TypeError(f"{item!r} is not a subclass of {base.__name__} with a name")
    return classes


def _checked_subject(subject: Any) -> type[Subject]:
    if not (isinstance(subject, type) and issubclass(subject, Reading | Event)):
        raise TypeError(f"{subject!r} is not a subclass of Reading or Event")
    if not getattr(subject, "subject", "").isidentifier():
        raise TypeError(f"{subject.__name__}.subject must be one word, such as 'deposit'")
    if issubclass(subject, Reading) and subject.key is Reading.key:
        raise TypeError(f"{subject.__name__} has no property key")
    fields_of(subject)  # What it raises would otherwise stop every rule.
    return subject


def _take_subjects(plugin: Plugin, subjects: dict[str, type[Subject]]) -> None:
    for subject in plugin.subjects:
        name = subject.subject
        if name in _RESERVED or name in ORDER_EVENTS or subjects.setdefault(name, subject) is not subject:
            _reject(plugin, f"the subject '{name}' is taken; give {subject.__name__} another name")


def _check_wants(plugin: Plugin, subjects: Iterable[str]) -> None:
    """Only when all plugins are in, since a kind can be about another plugin's subject."""
    events = {*ORDER_EVENTS, "time", *subjects}
    for kind in plugin.kinds:
        if not kind.wants <= events:
            _reject(plugin, f"{kind.__name__}.wants must be a set of some of {', '.join(sorted(events))}")


def _reject(plugin: Plugin, why: str) -> None:
    plugin.venues, plugin.kinds, plugin.error = [], [], f"TypeError: {why}"


def _check_kind(kind: type[RuleKind]) -> None:
    if not isinstance(kind.wants, set | frozenset):
        raise TypeError(f"{kind.__name__}.wants must be a set, such as {{'fill'}}")
    for method in ("matches", "title"):
        if getattr(kind, method) is getattr(RuleKind, method):
            raise TypeError(f"{kind.__name__} has no method {method}")


def _claims(pairs: Iterable[tuple[type[Provided], Plugin]]) -> dict[str, list[tuple[type[Provided], Plugin]]]:
    table: dict[str, list[tuple[type[Provided], Plugin]]] = {}
    for provided, plugin in pairs:
        table.setdefault(keyword(provided.name), []).append((provided, plugin))
    return table


def _conflict(what: str, claims: list[tuple[type[Provided], Plugin]]) -> str:
    owners = " and ".join(f"{plugin.name} ({plugin.package})" for _, plugin in claims)
    return f"the {what} '{claims[0][0].name}' is claimed by the plugins {owners}; uninstall one of them"
