"""Asks for an account. The questions come from the venue's Settings, so any installed venue can be set up."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any, Literal, get_args, get_origin

import yaml
from pydantic import SecretStr, ValidationError
from pydantic.fields import FieldInfo

from alertbot.config.variables import REFERENCE
from alertbot.install import prompts
from alertbot.install.block import Block
from alertbot.redaction import describe, hide
from alertbot.registry import Registry
from alertbot.settings import explain, keyword
from alertbot.venues.venue import AccountSettings, Venue

# A plugin may have typed one of these as plain text.
_SOUNDS_SECRET = re.compile(r"(^|_)(key|secret|token|password|passphrase)$")
# A trader looks for the name of an exchange, and may never have heard of the library.
_STANDS_FOR = {"ccxt": "Bitget, Coinbase, Gate, HTX, Kraken, KuCoin, MEXC or another"}


def ask_account(registry: Registry, addresses: Mapping[str, str], taken: Collection[str] = ()) -> Block:
    venue = _ask_venue(registry)
    own = {name: field for name, field in _fields(venue).items() if name not in addresses}
    needed = [name for name, field in own.items() if field.is_required()]
    optional = [name for name in own if name not in needed and name not in AccountSettings.model_fields]
    if any(_is_secret(name, field) for name, field in own.items()):
        prompts.say("Use a key that can only read. It is kept in a private file on this machine.")

    answers: dict[str, Any] = {"venue": venue.name, **addresses}

    def ask(names: list[str]) -> None:
        for name in names:
            answers[name] = _ask_field(name, own[name])
            while answers[name] is not None and (fault := _faults(venue, answers, registry).get(name)):
                prompts.complain(f"{name}: {fault}")
                answers[name] = _ask_field(name, own[name])

    def ask_what_is_missed() -> dict[str, str]:
        """An answer can make an optional key needed, and a fault then names it. Returns the faults that remain."""
        named = {word for fault in _faults(venue, answers, registry).items() for word in _words(*fault)}
        ask([name for name in optional if name in named and name not in answers and _default(own[name]) is None])
        return _faults(venue, answers, registry)

    ask(needed)
    ask_what_is_missed()
    ask(_ask_which("Change any of these? Most people need not.", [n for n in optional if n not in answers], own))
    while faults := ask_what_is_missed():
        for name, fault in faults.items():
            prompts.complain(f"{name}: {fault}" if name else fault)
        to_change = _ask_which("Which settings should change? None starts over.", [*needed, *optional], own)
        if not to_change:
            return ask_account(registry, addresses, taken)
        ask(to_change)

    account = Block(taken=taken)
    for name, answer in answers.items():
        if answer is not None:
            secret = name in own and _is_secret(name, own[name])
            account.keys[name] = account.refer_to(f"{venue.name}_{name}", answer) if secret else answer
    return account


def ask_key(
    registry: Registry, written: Mapping[str, Any], resolved: Mapping[str, Any], taken: Collection[str]
) -> Block:
    """Asks for an account's secrets, or for its address if it has none. The block holds only what was entered."""
    written, resolved = ({keyword(key): value for key, value in each.items()} for each in (written, resolved))
    venue = registry.venue(str(resolved.get("venue")))
    in_use = {name: field for name, field in _fields(venue).items() if field.is_required() or name in written}
    secrets = [name for name, field in in_use.items() if _is_secret(name, field)]
    prompts.say("Enter alone keeps what is there.")
    key = Block(taken=taken)
    for name in secrets or [name for name, field in in_use.items() if field.is_required()]:
        while answer := _ask_field(name, in_use[name], may_skip=True):
            if fault := _faults(venue, {**resolved, name: answer}, registry).get(name):
                prompts.complain(f"{name}: {fault}")
                continue
            variable = REFERENCE.fullmatch(str(written.get(name)))
            is_kept_apart = variable or name in secrets
            variable_name = variable[1] if variable else f"{venue.name}_{name}"
            key.keys[name] = (
                key.refer_to(variable_name, answer) if is_kept_apart and isinstance(answer, str) else answer
            )
            break
    return key


def _fields(venue: type[Venue]) -> dict[str, FieldInfo]:
    return {field.alias or name: field for name, field in venue.Settings.model_fields.items() if name != "venue"}


def _words(*texts: str) -> list[str]:
    return re.findall(r"\w+", " ".join(texts))


def _ask_venue(registry: Registry) -> type[Venue]:
    venues = [claims[0][0] for claims in registry.venues.values() if len(claims) == 1]
    venues.sort(key=lambda venue: (bool(venue.closed), venue.name))
    notes = {venue.name: "closed" if venue.closed else _STANDS_FOR.get(venue.name) for venue in venues}
    titles = {name: f"{name} ({note})" if note else name for name, note in notes.items()}
    return registry.venue(prompts.one_of("Where do you trade?", titles))


def _ask_which(question: str, names: list[str], fields: Mapping[str, FieldInfo]) -> list[str]:
    titles = {}
    for name in names:
        default = _default(fields[name])
        shown = ", ".join(map(str, default)) if isinstance(default, list) else str(default).lower()
        titles[name] = name if default in (None, {}, []) else f"{name} (now {shown})"
    return prompts.some_of(question, titles, optional=True) if titles else []


def _ask_field(name: str, field: FieldInfo, may_skip: bool = False) -> Any:
    """The answer as a rules file would hold it. None leaves the key out."""
    label = name.replace("_", " ").capitalize().replace("Api ", "API ")
    if field.description:
        label += f" ({field.description})"
    parts, optional = list(_parts(field.annotation)), may_skip or not field.is_required()
    origins = {get_origin(part) or part for part in parts if isinstance(get_origin(part) or part, type)}
    words = {word: word for part in parts if get_origin(part) is Literal for word in map(str, get_args(part))}
    if _is_secret(name, field):
        hide(secret := prompts.text(label, hidden=True, optional=optional))
        return secret or None
    if dict in origins:
        block = prompts.text(f"{label}, as {{name: value}}", optional=optional, check=_block_fault)
        return yaml.load(block, yaml.BaseLoader)
    if words and list in origins:
        return prompts.some_of(f"{label}:", words, _default(field) or ())
    if words:
        return prompts.one_of(f"{label}:", words, words.get(str(_default(field))))
    if bool in origins:
        return prompts.yes(f"{label}?", bool(_default(field)))
    if list in origins:
        return prompts.text(f"{label}, with commas between", optional=optional).replace(",", " ").split() or None
    return prompts.text(label, optional=optional) or None


def _default(field: FieldInfo) -> Any:
    return None if field.is_required() or field.default_factory else field.default


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def _is_secret(name: str, field: FieldInfo) -> bool:
    parts = list(_parts(field.annotation))
    return SecretStr in parts or (str in parts and bool(_SOUNDS_SECRET.search(name)))


def _block_fault(answer: str) -> str | None:
    try:
        is_block = isinstance(yaml.load(answer, yaml.BaseLoader), dict)
    except yaml.YAMLError:
        is_block = False
    return None if is_block else "Expected something like {name: value, other: value}."


def _faults(venue: type[Venue], answers: Mapping[str, Any], registry: Registry) -> dict[str, str]:
    """By key. A fault of the whole account stands under the empty key."""
    given = {name: answer for name, answer in answers.items() if answer is not None}
    try:
        venue.Settings.model_validate(given, context={"registry": registry})
    except ValidationError as error:
        return {str(item["loc"][0]) if item["loc"] else "": explain(item) for item in error.errors()}
    except Exception as error:
        return {"": f"the plugin failed to read these settings: {describe(error)}"}
    return {}
