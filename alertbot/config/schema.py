"""The JSON Schema of a rules file, with the settings of every installed plugin."""

import json
import re
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from alertbot.config.examples import example_about
from alertbot.config.model import Config
from alertbot.registry import Registry
from alertbot.rules.where import where_about

_VARIABLE = {"type": "string", "pattern": r"\$\{"}


def json_schema(registry: Registry) -> dict[str, Any]:
    venues = [claims[0][0] for claims in registry.venues.values()]
    kinds = [claims[0][0] for claims in registry.kinds.values()]
    extended = {
        "Where": where_about(frozenset(registry.wanted_subjects)),
        "Example": example_about(registry.wanted_subjects),
    }
    models: list[type[BaseModel]] = [
        Config,
        *extended.values(),
        *(each.Settings for each in venues),
        *(each.Settings for each in kinds),
    ]
    refs, whole = models_json_schema([(model, "validation") for model in dict.fromkeys(models)])
    definitions = whole["$defs"]

    def block(model: type[BaseModel]) -> dict[str, Any]:
        return dict(definitions[refs[model, "validation"]["$ref"].rpartition("/")[2]])

    for name, model in extended.items():
        definitions[name]["properties"] = block(model)["properties"]
    for definition in definitions.values():
        for name, field in definition.get("properties", {}).items():
            field.pop("default", None)
            if field.get("type") in ("integer", "boolean") or "enum" in field:
                definition["properties"][name] = {"anyOf": [field, _VARIABLE]}

    account = {
        "type": "object",
        "required": ["venue"],
        "properties": {"venue": {"enum": [venue.name for venue in venues]}},
        "allOf": [
            {
                "if": {"properties": {"venue": {"const": venue.name}}, "required": ["venue"]},
                "then": block(venue.Settings),
            }
            for venue in venues
        ],
    }
    bare = [{"const": k.name, "description": k.summary()} for k in kinds if "required" not in block(k.Settings)]
    configured = {kind.name: block(kind.Settings) | {"description": kind.summary()} for kind in kinds}
    one_kind = {"type": "object", "properties": configured, "additionalProperties": False, "maxProperties": 1}
    definitions["When"] = {"anyOf": [*bare, one_kind]}
    when = {"$ref": "#/$defs/When"}
    definitions["RuleSettings"]["properties"]["when"] = {"anyOf": [when, {"type": "array", "items": when}]}

    schema = block(Config)
    schema["properties"]["accounts"] = {"type": "object", "additionalProperties": account}
    channel = {"anyOf": [{"type": "string", "description": "An Apprise URL"}, {"$ref": "#/$defs/ChannelSettings"}]}
    schema["properties"]["channels"] = {"type": "object", "additionalProperties": channel}
    used = {name: definitions[name] for name in sorted(_reachable(schema, definitions, set()))}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "$defs": used}


def _reachable(part: Any, definitions: dict[str, Any], found: set[str]) -> set[str]:
    for name in re.findall(r'"#/\$defs/([^"]+)"', json.dumps(part)):
        if name not in found:
            found.add(name)
            _reachable(definitions[name], definitions, found)
    return found
