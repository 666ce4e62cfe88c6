"""Reads a rules file, and reports all of its faults at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from alertbot.config.doubts import Doubts
from alertbot.config.faults import BadFile, Fault
from alertbot.config.model import Config, rule_names
from alertbot.config.text import read_text
from alertbot.config.tree import Node, parse_tree
from alertbot.config.variables import Variables
from alertbot.redaction import describe
from alertbot.registry import Registry, VenueNames
from alertbot.settings import explain, keyword, quoted


@dataclass(frozen=True)
class Loaded:
    config: Config
    warnings: list[Fault]
    unset: list[Fault]
    #: Those of the warnings that `doctor` fails on: a risk rule on an account that cannot serve it.
    unserved: list[Fault]
    #: What cannot be checked offline.
    unconfirmed: list[Fault]


def load(path: Path, registry: Registry, need_secrets: bool) -> Loaded:
    """Raises BadFile."""
    root, faults = parse_tree(path, read_text(path))
    if not isinstance(root.value, dict):
        message = "expected the sections accounts, channels and rules; 'alertbot init' writes a starter file"
        raise BadFile([*faults, Fault(path, root.line, root.column, message)])
    variables = Variables(path)
    data = variables.expand(root)

    def fault(node: Node, message: str) -> Fault:
        return Fault(path, node.line, node.column, message)

    context: dict[str, Any] = {"registry": registry, "venue": VenueNames(registry)}
    for what in ("account", "channel", "rule", "digest"):
        names = list(_names(root, what))
        context[what] = [name for name, _ in names]
        first_use: dict[str, Node] = {}
        for name, node in names:
            if (first := first_use.setdefault(keyword(name), node)) is not node:
                message = f"the {what} name {quoted(name)} is already used on line {first.line}; "
                message += "give this one a name of its own" + " with 'name:'" * (what in ("rule", "digest"))
                faults.append(fault(node, message))
    # What the YAML reader has found is the cause, and validation would only name its effects.
    explained = {(each.line, each.column) for each in [*faults, *variables.unset]}
    config = None
    try:
        config = Config.model_validate(data, context=context)
    except ValidationError as error:
        for item in error.errors():
            node = root.find(item["loc"], at_key=item["type"] == "key")
            value = root.find(item["loc"], at_value=True)
            if not {(node.line, node.column), (value.line, value.column)} & explained:
                faults.append(fault(node, explain(item)))
    if need_secrets or (config is None and not faults):
        faults += variables.unset
    if faults or config is None:
        raise BadFile(faults)
    warnings = [fault(root.find(("accounts", name)), text) for name, text in _account_warnings(config)]
    doubts = Doubts(path, root, config, next(block for key, block in data.items() if keyword(key) == "accounts"))
    warnings += doubts.warnings + variables.warnings
    return Loaded(config, warnings, variables.unset, doubts.unserved, doubts.unconfirmed)


def _names(root: Node, what: str) -> Iterator[tuple[str, Node]]:
    """The names in a section, even if it has faults, so that what refers to them can still be checked."""
    section = _child(root, f"{what}s")
    if section is None:
        return
    if what in ("account", "channel"):
        yield from section.keys.items()
        return
    labels: list[tuple[str, bool]] = []
    places: list[Node] = []
    for entry in section.value if isinstance(section.value, list) else [section]:
        label = _child(entry, "name") or _child(entry, "when")
        while label and label.value and not isinstance(label.value, str):
            label = label.value[0] if isinstance(label.value, list) else next(iter(label.keys.values()))
        if label and isinstance(label.value, str):
            is_named = _child(entry, "name") is not None
            labels.append((label.value.strip() if is_named else keyword(label.value), is_named))
            # A copy, so that an entry repeated through an alias counts as a second one.
            places.append(Node(None, label.line, label.column))
        elif what == "digest":
            labels.append(("digest", True))
            places.append(entry)
    yield from zip(rule_names(labels), places, strict=True)


def _child(node: Node, key: str) -> Node | None:
    entries = node.value.items() if isinstance(node.value, dict) else ()
    return next((child for name, child in entries if keyword(name) == key and child.value is not None), None)


def _account_warnings(config: Config) -> Iterator[tuple[str, str]]:
    for name, (venue, settings) in config.accounts.items():
        if venue.closed and not settings.ws_url:
            yield name, f"{venue.closed}, so its default address is unlikely to answer; set ws_url and rest_url"
        try:
            yield from ((name, text) for text in venue(settings).warnings())
        except Exception as error:
            yield name, f"the {venue.name} plugin failed to start: {describe(error)}"
