"""The hooks. Each is called once, at start-up."""

from collections.abc import Iterable

import pluggy

from alertbot.model.subject import Event, Reading
from alertbot.rules.kind import RuleKind
from alertbot.venues.venue import Venue

hookspec = pluggy.HookspecMarker("alertbot")
hookimpl = pluggy.HookimplMarker("alertbot")


@hookspec
def register_venues() -> Iterable[type[Venue]]:
    """Return the venue classes that this plugin adds."""
    return ()


@hookspec
def register_rule_kinds() -> Iterable[type[RuleKind]]:
    """Return the rule kinds that this plugin adds."""
    return ()


@hookspec
def register_subjects() -> Iterable[type[Reading] | type[Event]]:
    """Return the subjects that this plugin adds: what rules can be about besides orders."""
    return ()
