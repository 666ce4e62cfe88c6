"""Reads one entry of a rule's `when`. A fault in it is told with a line that works."""

from typing import Any, NamedTuple, TypeVar

from pydantic import ValidationError, ValidationInfo

from alertbot.config.one_line import on_one_line
from alertbot.model.subject import Subject
from alertbot.redaction import describe
from alertbot.registry import Registry, is_built_in
from alertbot.rules.hints import FIELD_SYNONYMS, WORKING_LINES, advice_on_setting
from alertbot.rules.kind import RuleKind
from alertbot.rules.where import where_about
from alertbot.settings import Settings, explain, fault_at, keyword
from alertbot.values import text_of

Block = TypeVar("Block", bound=Settings)
BESIDE_WHEN = (
    "name",
    "where",
    "notify",
    "urgent",
    "silent",
    "cooldown",
    "summary",
    "repeat",
    "escalate",
    "title",
    "body",
)


class When(NamedTuple):
    """A kind with its settings."""

    kind: type[RuleKind]
    settings: Settings
    #: What it is about, apart from orders.
    subjects: tuple[type[Subject], ...] = ()


def registry_of(info: ValidationInfo) -> Registry:
    registry: Registry = (info.context or {})["registry"]
    return registry


def plugin_block(model: type[Block], data: Any, info: ValidationInfo) -> Block:
    try:
        return model.model_validate(data, context=info.context)
    except ValidationError:
        raise
    except Exception as error:
        raise ValueError(f"the plugin failed to read these settings: {describe(error)}") from None


def read_when(data: Any, info: ValidationInfo) -> When:
    registry = registry_of(info)
    name, settings = _name_and_settings(data, registry)
    kind = registry.kind(name)
    subjects = registry.subjects_of(kind)
    keys = [field.alias or key for key, field in kind.Settings.model_fields.items()]
    line = WORKING_LINES.get(kind.name) if is_built_in(kind) else None
    if isinstance(settings, str | list) and keys:
        raise ValueError(f"a setting needs its key, as in {line or f'{kind.name}: {{{keys[0]}: ...}}'}")
    if isinstance(settings, str | list):
        instead = advice_on_setting(kind.name, "within") or "a filter goes beside 'when:', as in where: {base: BTC}"
        raise ValueError(f"'{kind.name}' takes no setting; {instead}")
    for key, value in settings.items() if isinstance(settings, dict) else ():
        if keyword(key) not in keys and (
            advice := advice_on_setting(kind.name, key) or _its_place(key, value, subjects)
        ):
            fault = fault_at((name, key), f"'{kind.name}' has no setting '{key}'; {advice}", "key")
            raise ValidationError.from_exception_data("when", [fault])
    try:
        return When(kind, plugin_block(kind.Settings, settings, info), subjects)
    except ValidationError as error:
        faults = [
            fault_at((name, *item["loc"]), _with_line(explain(item), line), item["type"]) for item in error.errors()
        ]
        raise ValidationError.from_exception_data("when", faults) from None


def _name_and_settings(data: Any, registry: Registry) -> tuple[str, Any]:
    if not isinstance(data, dict):
        name = text_of(data)
        if "," in name or " or " in name or " and " in name:
            raise ValueError("several kinds need brackets, as in [fill, cancel]")
        return name, None
    for key, value in data.items():
        is_a_guessed_kind = len(data) == 1 and keyword(key) in ("price", "pnl", "summary", "stop", "realised_profit")
        if keyword(key) not in registry.kinds and not is_a_guessed_kind and (advice := _its_place(key, value, ())):
            raise ValueError(f"'{key}' is no kind, such as when: fill; {advice}")
    if len(data) != 1:
        raise ValueError("expected one kind here; indent its settings under it, or write several kinds as a list")
    return next(iter(data.items()))


def _its_place(key: str, value: Any, subjects: tuple[type[Subject], ...]) -> str | None:
    """For a key that belongs elsewhere in the rule."""
    word = keyword(key)
    if word in BESIDE_WHEN:
        return f"it goes beside 'when:', at the same depth: {word}: {on_one_line(value)}"
    fields = [field.alias or name for name, field in where_about(frozenset(subjects)).model_fields.items()]
    field = word if word in fields else FIELD_SYNONYMS.get(word)
    return field and f"a filter goes under 'where:', beside 'when:': where: {{{field}: {on_one_line(value)}}}"


def _with_line(message: str, line: str | None) -> str:
    return message if not line or "as in" in message else f"{message.rstrip('.')} (a line that works: {line})"
