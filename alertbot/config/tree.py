"""YAML as it was typed: every scalar stays text, and keeps its position."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from alertbot.config.faults import BadFile, Fault
from alertbot.settings import keyword, quoted

MAX_DEPTH = 32
MAX_VALUES = 100_000
MAX_CHARACTERS = 4 * 1024 * 1024
_TOO_DEEP = f"the file is nested more than {MAX_DEPTH} levels deep; flatten it"
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")


@dataclass(slots=True)
class Node:
    value: "str | list[Node] | dict[str, Node] | None"
    line: int
    column: int
    keys: "dict[str, Node]" = field(default_factory=dict)
    # What it amounts to once aliases are expanded.
    values: int = 1
    characters: int = 0
    depth: int = 1

    def find(self, location: Sequence[str | int], at_key: bool = False, at_value: bool = False) -> "Node":
        """The node at a validation error's location, or the nearest key above it."""
        node, label = self, self
        for step in location:
            if isinstance(node.value, dict) and isinstance(step, str):
                name = step if step in node.value else next((k for k in node.value if keyword(k) == step), None)
                if name is None:
                    return label
                node, label = node.value[name], node.keys[name]
            elif isinstance(node.value, list) and isinstance(step, int) and step < len(node.value):
                node = label = node.value[step]
        return node if at_value or (isinstance(node.value, str) and not at_key) else label


def parse_tree(path: Path, text: str) -> tuple[Node, list[Fault]]:
    """The tree and the faults that did not stop the reading. Raises BadFile for one that did."""
    if control := _CONTROL.search(text):
        before = text[: control.start()].split("\n")
        message = f"there is an invisible character here (U+{ord(control[0]):04X}); delete it"
        raise BadFile([Fault(path, len(before), len(before[-1]) + 1, message)])
    builder = _Builder(path, text)
    try:
        return builder.document(), builder.faults
    except yaml.MarkedYAMLError as error:
        raise BadFile([*builder.faults, *_syntax_faults(path, text, error)]) from None


class _Builder:
    def __init__(self, path: Path, text: str) -> None:
        self.faults: list[Fault] = []
        self._path, self._lines = path, text.split("\n")
        self._events: Iterator[Any] = yaml.parse(text, _LOADER)
        self._ahead: Any = None
        self._anchors: dict[str, Node] = {}
        self._built = 0

    def document(self) -> Node:
        root = Node(None, 1, 1)
        while not isinstance(event := self._next(), yaml.StreamEndEvent):
            if isinstance(event, yaml.NodeEvent):
                node = self._node(event, 1, False)
                if root.value is None:
                    root = node
                elif node.value is not None:
                    self._fault(node, "a second document starts here; remove the '---' line above it")
        return root

    def _next(self) -> Any:
        event, self._ahead = self._ahead or next(self._events), None
        return event

    def _peek(self) -> Any:
        self._ahead = self._next()
        return self._ahead

    def _fault(self, node: Node, message: str) -> None:
        self.faults.append(Fault(self._path, node.line, node.column, message))

    def _node(self, event: Any, depth: int, in_flow: bool, in_mapping: bool = False) -> Node:
        node = Node(None, event.start_mark.line + 1, event.start_mark.column + 1)
        self._built += 1
        self._check_size(node, depth)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor in self._anchors:
                return self._anchors[event.anchor or ""]
            node.value = f"*{event.anchor}"
            self._fault(node, f'YAML reads {quoted(node.value)} as an alias; put it in quotes, as in "*USDT"')
            return node
        if event.tag and not event.tag.startswith("tag:yaml.org,2002:str"):
            self._fault(node, "YAML reads a leading ! as a tag; put the value in quotes, or use 'not:' to exclude")
        if isinstance(event, yaml.ScalarEvent):
            self._scalar(node, event, in_flow, in_mapping)
        else:
            self._collection(node, event, depth)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _scalar(self, node: Node, event: Any, in_flow: bool, in_mapping: bool) -> None:
        text = event.value
        if not event.style:
            # Inside brackets YAML splits 1,000 at its comma. Join it again, so that it is judged as a number.
            while in_flow and text[-1:].isdigit() and self._continues_number(event, in_mapping):
                event = self._next()
                text += f",{event.value}"
                if in_mapping and getattr(self._peek(), "value", None) == "":
                    self._next()
            end = event.end_mark
            if text and self._lines[end.line].startswith(" #{{", end.column):
                self._fault(node, "YAML reads ' #' as the start of a comment; put the whole text in quotes")
            if text.startswith(("\u201c", "\u201d", "\u2018", "\u201e")):
                self._fault(node, 'these are curly quotes, which YAML keeps as text; type straight ones (")')
        node.value = text if event.style or text not in ("", "~", "null") else None
        node.characters = len(text)

    def _continues_number(self, event: Any, in_mapping: bool) -> bool:
        following = self._peek()
        if not isinstance(following, yaml.ScalarEvent) or following.style or not following.start_mark:
            return False
        start, end = following.start_mark, event.end_mark
        adjacent = (start.line, start.column) == (end.line, end.column + 1)
        digits = r"\d" if in_mapping else r"\d{3}\b|\d+\s*(%|[A-Za-z])"
        return adjacent and self._lines[end.line][end.column] == "," and bool(re.match(digits, following.value))

    def _collection(self, node: Node, start: Any, depth: int) -> None:
        is_mapping = isinstance(start, yaml.MappingStartEvent)
        children: list[Node] = []
        while not isinstance(event := self._next(), yaml.CollectionEndEvent):
            children.append(child := self._node(event, depth + 1, bool(start.flow_style), is_mapping))
            node.values += child.values
            node.characters += child.characters
            node.depth = max(node.depth, child.depth + 1)
            self._check_size(node, depth)
        node.value = self._mapping(node, children) if is_mapping else children

    def _mapping(self, node: Node, children: list[Node]) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        inherited: list[Node] = []
        for key, value in zip(children[::2], children[1::2], strict=False):
            if not isinstance(key.value, str):
                self._fault(node, 'YAML reads { as a block; put a template in quotes, as in "{{ order.id }}"')
            elif key.value == "<<":
                inherited += value.value if isinstance(value.value, list) else [value]
            elif (name := key.value.strip()) in entries:
                self._fault(key, f"{quoted(name)} is already given on line {node.keys[name].line}; remove one")
            else:
                entries[name], node.keys[name] = value, key
        for parent in inherited:
            if not isinstance(parent.value, dict):
                self._fault(parent, "'<<' takes a block of keys, or an alias of one")
                continue
            for name in parent.value.keys() - entries.keys():
                entries[name], node.keys[name] = parent.value[name], parent.keys[name]
        return entries

    def _check_size(self, node: Node, depth: int) -> None:
        if depth + node.depth > MAX_DEPTH:
            self._fault(node, _TOO_DEEP)
        elif max(node.values, self._built) > MAX_VALUES or node.characters > MAX_CHARACTERS:
            self._fault(node, f"with its aliases the file holds over {MAX_VALUES} values or 4 MiB of text; shorten it")
        else:
            return
        raise BadFile(self.faults[-1:])


def _syntax_faults(path: Path, text: str, error: yaml.MarkedYAMLError) -> list[Fault]:
    """PyYAML's own text can quote the line, secret included, so only its position and problem are used."""
    lines = text.split("\n")
    mark = error.problem_mark or error.context_mark
    row, column = (min(mark.line, len(lines) - 1), mark.column) if mark else (0, 0)
    line, problem, context = lines[row][:500], error.problem or "", error.context or ""
    if re.match(r" *\t", line) or line[column : column + 1] == "\t":
        tabs = {n: match.end() for n, each in enumerate(lines, 1) if (match := re.match(r" *\t", each))}
        tabs = dict(list(tabs.items())[:20]) or {row + 1: column + 1}
        return [Fault(path, n, at, "YAML does not allow a tab here; indent with spaces") for n, at in tabs.items()]
    if "depth" in problem:
        return [Fault(path, row + 1, column + 1, _TOO_DEEP)]
    if "alias" in context or re.search(r"[:\[,-] *\*", line):
        advice = 'YAML reads a leading * as an alias; put the value in quotes, as in "*USDT"'
    elif re.search(r'[{\[].*(?<!["\'])\$\{', line):
        advice = 'inside { } or [ ] a variable needs quotes, as in "${NAME}"'
    elif re.search(r": *\{", line) and "{{" in line:
        advice = 'put a template in quotes, as in "{{ order.symbol }} filled"'
    elif line.startswith("```"):
        advice = "remove the ``` lines that were copied with the text"
    elif "block scalar" in context:
        advice = "YAML reads a leading > or | as the start of a text block; for a comparison write {above: 100}"
    elif "mapping values" in problem:
        advice = "check the indentation and the space after each ':'; a value that holds ': ' needs quotes"
    elif "cannot start any token" in problem:
        advice = "a value that starts with this character needs quotes"
    elif error.context_mark and re.search("flow|quoted|simple key", context):
        row, column = error.context_mark.line, error.context_mark.column
        advice = "what starts here lacks its closing quote or bracket, a comma, or ': ' after a key"
    else:
        advice = "check the indentation, the quotes and the space after each ':' and '-'"
    return [Fault(path, row + 1, column + 1, f"not valid YAML ({problem.partition(', but got')[0]}); {advice}")]
