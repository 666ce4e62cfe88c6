"""Notices a rule without its kind, and a kind's setting that has strayed beside `when` or under `where`."""

from collections.abc import Callable
from typing import Any, TypeVar

from pydantic import ValidationError

from alertbot.config.one_line import on_one_line
from alertbot.config.when import BESIDE_WHEN
from alertbot.registry import Registry
from alertbot.rules.where import where_about
from alertbot.settings import explain, fault_at, keyword

Rule = TypeVar("Rule")
Place = tuple[str, ...]


def read_rule(data: Any, validate: Callable[[Any], Rule], registry: Registry) -> Rule:
    """A stray setting is one fault, which shows the writer's own line mended. The rest is judged as if it were."""
    if isinstance(data, str | list):
        raise ValueError("a rule names its kind after 'when:', as in - when: fill")
    if not isinstance(data, dict):
        return validate(data)
    keys = {keyword(key): key for key in data}
    kind = data.get(keys.get("when"))
    strays = _strays(data, kind, registry) if isinstance(kind, str) else {}
    faults = []
    if strays:
        when = {kind: {place[-1]: value for place, value in strays.items()}}
        advice = f"this is a setting of the kind, and goes in its braces: when: {on_one_line(when)}"
        faults.append(fault_at(next(iter(strays)), advice, "key"))
        data = _without(data, set(strays)) | {keys["when"]: when}
    try:
        rule = validate(data)
    except ValidationError as error:
        for item in error.errors():
            lacks_its_kind = kind is None and item["loc"] == ("when",)
            example = ", as in when: fill" if lacks_its_kind else ""
            faults.append(fault_at(item["loc"], explain(item) + example, item["type"]))
    if faults:
        raise ValidationError.from_exception_data("rule", faults)
    return rule


def _strays(data: dict[str, Any], name: str, registry: Registry) -> dict[Place, Any]:
    try:
        kind = registry.kind(name)
    except ValueError:
        return {}
    settings = {field.alias or key for key, field in kind.Settings.model_fields.items()}
    filters = where_about(frozenset(registry.subjects_of(kind))).model_fields
    found: dict[Place, Any] = {}
    for key, value in data.items():
        if keyword(key) in settings and keyword(key) not in BESIDE_WHEN:
            found[key,] = value
        elif keyword(key) == "where" and isinstance(value, dict):
            found |= {(key, each): value[each] for each in value if keyword(each) in settings - filters.keys()}
    return found


def _without(data: dict[str, Any], places: set[Place]) -> dict[str, Any]:
    kept = {key: value for key, value in data.items() if (key,) not in places}
    for outer, inner in (place for place in places if len(place) == 2):
        kept[outer] = {key: value for key, value in kept[outer].items() if key != inner}
    return kept
