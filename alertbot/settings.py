"""The base of every block in a rules file, and the words in which its faults are told."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, ClassVar, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    ModelWrapValidatorHandler,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

from alertbot.redaction import redact

_NEGATION = re.compile(r"(?:no|not|non|never|without)_|un|non")


class Unset(str):
    """Text that still holds a `${NAME}` for which no value was found."""


def keyword(text: Any) -> Any:
    """`Partial Fill`, `partial-fill` and `partial_fill` are one word."""
    return re.sub(r"[\s_-]+", "_", text.strip().lower()) if isinstance(text, str) else text


def quoted(text: object) -> str:
    """A value for an error message, withheld if it could be a secret in the wrong place."""
    text = str(text)
    harmless = len(text) <= 40 and not re.search(r"://|:\S{6}|=|(?=[\w-]*\d)[\w-]{14}|[A-Za-z]{18}", text)
    return f"'{text}'" if harmless and redact(text) == text else "(value not shown)"


def closest(word: str, choices: Iterable[str]) -> str | None:
    spellings = {keyword(choice): choice for choice in choices}
    word = keyword(word[:60])
    if negation := _NEGATION.match(word):
        # What is left without the negation looks alike, and means the opposite.
        spellings = {key: choice for key, choice in spellings.items() if key.startswith(negation[0][0])}
    matches = get_close_matches(word, spellings, n=1)
    return spellings[matches[0]] if matches else None


def unknown(what: str, word: str, choices: Iterable[str], listed: int = 30) -> str:
    choices = list(choices)
    if match := closest(word, choices):
        return f"unknown {what} {quoted(word)}; did you mean '{match}'?"
    names = ", ".join(choices[:listed]) + (" and others" if len(choices) > listed else "")
    return f"unknown {what} {quoted(word)}; " + (f"choose from {names}" if choices else "remove it")


def named(what: str, name: str, info: ValidationInfo) -> str:
    """The file's own spelling of the account, channel or rule that `name` refers to."""
    names: list[str] = (info.context or {}).get(what, [])
    for known in names:
        if keyword(known) == keyword(name):
            return known
    if "," in name:
        raise ValueError("several names need brackets, as in [phone, mail]")
    raise ValueError(unknown(what, name, names))


def fault_at(location: tuple[str | int, ...], message: str, kind: str = "fault") -> InitErrorDetails:
    return {"type": PydanticCustomError(kind, "{text}", {"text": message}), "loc": location, "input": None}


def explain(error: Any) -> str:
    """A pydantic error in a trader's words."""
    kind, message = error["type"], str(error["msg"]).removeprefix("Value error, ")
    if kind == "missing":
        return f"'{error['loc'][-1]}' is missing; add it"
    if kind == "literal_error":
        return unknown("value", str(error["input"]), re.findall(r"'([^']*)'", error["ctx"]["expected"]))
    if kind in ("model_type", "dict_type"):
        return "expected a block of 'key: value' lines here, with a space after each ':'"
    if kind == "string_type":
        return "expected one piece of text here; put it in quotes if it starts with { or [ or holds ': '"
    if kind.startswith("bool_"):
        return "expected true or false"
    return message.replace("Input should be", "expected").replace("List should have", "expected")


class Settings(BaseModel):
    """A block of a rules file. Unknown keys are refused; case, spaces and hyphens in keys do not matter."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, defer_build=True, hide_input_in_errors=True, coerce_numbers_to_str=True
    )
    # Otherwise `key:` with nothing after it is the same as leaving the key out.
    _refuses_blanks: ClassVar[bool] = False
    # Advice for keys that people often put here, but that belong somewhere else.
    _elsewhere: ClassVar[dict[str, str]] = {}

    @classmethod
    def _from_shorthand(cls, data: Any) -> Any:
        return data

    @model_validator(mode="wrap")
    @classmethod
    def _read_block(cls, data: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        data = cls._from_shorthand({} if data is None else data)
        if not isinstance(data, dict):
            return validate(data)
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        known: dict[str, Any] = {}
        faults, misspelt = [], set()
        for key, value in data.items():
            word = keyword(key)
            if word in cls._elsewhere:
                faults.append(fault_at((key,), f"'{word}' does not belong here; {cls._elsewhere[word]}", "key"))
            elif word not in fields:
                faults.append(fault_at((key,), unknown("key", key, fields), "key"))
                misspelt.add(closest(key, fields))
            elif word in known:
                faults.append(fault_at((key,), f"'{word}' is given twice; remove one", "key"))
            elif isinstance(value, Unset):
                # Offline commands need no secret: a default or a neutral value stands in for it.
                if fields[word].is_required():
                    known[word] = Unset("0")
            elif value is not None:
                known[word] = value
            elif cls._refuses_blanks:
                faults.append(fault_at((key,), "a value is missing here; add one or remove the key"))
        try:
            block = validate(known)
        except ValidationError as error:
            for item in error.errors():
                if not (item["type"] == "missing" and item["loc"][-1] in misspelt):
                    faults.append(fault_at(item["loc"], explain(item), "key" if item["type"] == "key" else "fault"))
        if faults:
            raise ValidationError.from_exception_data(cls.__name__, faults)
        return block
