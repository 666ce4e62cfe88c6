"""Lists what a plugin's author can use, so that the reference can be held to it."""

import dis
import inspect
from collections.abc import Iterator

import alertbot
from alertbot import testing
from alertbot.venues.rest import Rest

PUBLIC = {name: getattr(package, name) for package in (alertbot, testing) for name in package.__all__}
# Not exported, but every venue holds one.
PUBLIC["Rest"] = Rest
_FOR_THE_CORE = {"network", "private_answers", "waiting"}
_DECLARED_BY_A_SUBJECT = {"subject", "listed_by", "derived", "when_gone"}


def members(thing: object) -> Iterator[str]:
    """Its own public attributes and the parameters of its methods, or a function's parameters."""
    if inspect.isfunction(thing):
        yield from (name for name in inspect.signature(thing).parameters if name not in ("self", "cls"))
    if not inspect.isclass(thing):
        return
    unexported_bases = [base for base in thing.__mro__[1:] if base not in PUBLIC.values()]
    for owner in (thing, *(base for base in unexported_bases if base.__module__.startswith("alertbot"))):
        for name in {*vars(owner), *vars(owner).get("__annotations__", ()), *_set_in_init(owner)}:
            is_declaration = name in _DECLARED_BY_A_SUBJECT and thing not in (alertbot.Reading, alertbot.Event)
            if not is_declaration and not name.startswith(("_", "test_", "model_")) and name not in _FOR_THE_CORE:
                yield name
                yield from members(method) if inspect.isfunction(method := vars(owner).get(name)) else ()


def _set_in_init(owner: type) -> list[str]:
    init = vars(owner).get("__init__")
    steps = dis.get_instructions(init) if inspect.isfunction(init) else ()
    return [step.argval for step in steps if step.opname == "STORE_ATTR"]
