"""Catches a plugin's wrongly typed field where it is made. Later it would fail a commit that all accounts share."""

from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin

from msgspec import Struct
from msgspec.structs import astuple, fields

_accepted: dict[tuple[type, ...], type] = {}


def check_types(struct: Struct) -> None:
    """Raises TypeError. Each combination of types is examined only once."""
    values = astuple(struct)
    combination = tuple(map(type, values))
    if _accepted.get(combination) is not type(struct):
        for field, value in zip(fields(struct), values, strict=True):
            if type(value) not in allowed_types(field.type):
                raise TypeError(f"{field.name} cannot be of type {type(value).__name__}")
        _accepted[combination] = type(struct)


def allowed_types(annotation: Any) -> set[type]:
    origin = get_origin(annotation)
    if origin in (Union, UnionType):
        return {each for option in get_args(annotation) for each in allowed_types(option)}
    return {str} if origin is Literal else {float, int} if annotation is float else {origin or annotation}
