"""What rules can be about besides orders. Each subject is declared once, as a class whose fields say the rest."""

from decimal import Decimal
from functools import cache
from typing import ClassVar, Self, get_type_hints

from msgspec import Struct

from alertbot.model.typecheck import allowed_types, check_types


class Subject(Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """Its text, number and yes-or-no fields serve in `where`, in templates and in `examples`."""

    #: Its name in a rule kind's `wants`, in templates and in `examples`.
    subject: ClassVar[str]
    #: The method with which a venue lists it.
    listed_by: ClassVar[str] = ""
    #: Properties that count as fields.
    derived: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        check_types(self)


class Reading(Subject, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """One row of a list that is polled whole. A row that is no longer listed has gone."""

    @property
    def key(self) -> str:
        """What tells it from the other rows, and stays the same from one list to the next."""
        raise NotImplementedError

    def when_gone(self) -> Self:
        """What rules are shown, once, of a row that has gone."""
        return self


class Event(Subject, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """Something that happens once. It may come on the stream and in a list, and is told once for each `id`."""

    id: str
    time: float


@cache
def fields_of(subject: type[Subject]) -> dict[str, type]:
    """Each field that a user can name, with its type."""
    stated = get_type_hints(subject)
    annotations = {name: stated[name] for name in subject.__struct_fields__}
    annotations |= {name: _derived_type(subject, name) for name in subject.derived}
    found: dict[str, type] = {}
    for name, annotation in annotations.items():
        if kind := next((each for each in (str, Decimal, bool) if each in allowed_types(annotation)), None):
            found[name] = kind
    return found


def _derived_type(subject: type[Subject], name: str) -> object:
    derived = getattr(subject, name, None)
    if not (isinstance(derived, property) and (stated := get_type_hints(derived.fget).get("return"))):
        raise TypeError(f"{subject.__name__}.{name} is in 'derived', so it must be a property with a return type")
    return stated


def list_name(subject: type[Subject]) -> str:
    """Such as `positions` or `funding`, as `Venue.unreported` and `RuleKind.needs` have it."""
    return subject.listed_by.removeprefix("read_")


def is_from_a_plugin(subject: type[Subject]) -> bool:
    return subject.__module__.partition(".")[0] != "alertbot"
