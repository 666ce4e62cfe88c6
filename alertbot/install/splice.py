"""Edits YAML as text, at the places that PyYAML reports, so that all else stays as it was typed.

A library that loads and dumps a file would keep the comments, but indent and wrap every line anew.
"""

import math
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import yaml

from alertbot.settings import keyword

#: Keys, and places in lists.
Place = Sequence[str | int]
# A new section goes before those that follow it here. With the rules last, a recipe can be pasted at the end.
_SECTIONS = ("timezone", "accounts", "channels", "digests", "rules")
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


class CannotEdit(Exception):
    """The file is written in a way in which this edit would change something else too."""

    def __init__(self, path: Place) -> None:
        super().__init__(f"'{path[0]}' is written in a way that cannot be changed safely from here")


def data_of(text: str) -> Any:
    """Every value is text, and an empty one is ''."""
    return yaml.load(text, _LOADER) or {}


def key_in(block: Any, key: str) -> str | None:
    """The block's own spelling of a key."""
    return next((each for each in block if keyword(each) == keyword(key)), None) if isinstance(block, dict) else None


def value_at(data: Any, path: Place) -> Any:
    """None if nothing is there."""
    for step in path:
        if isinstance(step, int):
            data = data[step] if isinstance(data, list) and step < len(data) else None
        else:
            data = data[key] if (key := key_in(data, step)) is not None else None
    return data or None


def put(text: str, path: Place, value: Any) -> str:
    """Set a key, and make the block that holds it if need be."""
    *above, key = path
    if isinstance(key, int):
        raise CannotEdit(path)  # A single entry stands in place of the list.
    text = _with_holder(text, above, {})
    label, holder = _find(text, above)
    old_label, old = _find(text, path)
    if old_label and old:
        entry = _inline({old_label.value: value})[1:-1] if _is_flow(holder) else _entry(old_label.value, value)
        entry = _indented(entry, old_label.start_mark.column).strip()
        edited = text[: old_label.start_mark.index] + entry + text[_end(text, old) :]
    elif _is_flow(holder):
        edited = _add_inline(text, holder, _inline({key: value})[1:-1])
    elif above:
        edited = _add_lines(text, label, holder, _entry(key, value))
    else:
        edited = _add_section(text, key, _entry(key, value))
    return _checked(text, edited, path, above, lambda block: block.update({key_in(block, key) or key: value}))


def append(text: str, path: Place, entry: dict[str, Any], comment: str = "") -> str:
    """Add to a list, and make it if need be."""
    text = _with_holder(text, path, [])
    label, holder = _find(text, path)
    if _is_flow(holder):
        edited = _add_inline(text, holder, _inline(entry))
    else:
        first, *others = "".join(map(_line, entry, entry.values())).splitlines()
        lines = [f"- {first}  # {comment}" if comment else f"- {first}", *(f"  {line}" for line in others)]
        edited = _add_lines(text, label, holder, "\n".join(lines) + "\n")
    return _checked(text, edited, path, path, lambda entries: entries.append(entry), empty=list)


def remove(text: str, path: Place) -> str:
    """Take out a key or an entry of a list, if it is there."""
    *above, last = path
    label, node = _find(text, path)
    holder = _find(text, above)[1]
    if not node:
        return text
    start, end = (label or node).start_mark.index, _end(text, node)
    if not _is_flow(holder):
        edited = text[: _line_start(text, start)] + text[_line_end(text, end) :]
    elif text[:start].rstrip().endswith(","):
        edited = text[:start].rstrip()[:-1] + text[end:]
    else:
        edited = text[:start] + text[end:].lstrip(", ")
    return _checked(text, edited, path, above, lambda held: held.pop(key_in(held, str(last)) or last))


def _checked(old: str, new: str, about: Place, at: Place, change: Callable[[Any], object], empty: type = dict) -> str:
    """The new text, if it means what the old one does with `change` made to what stands `at` that place."""
    try:
        # Written out in full, so that an edit which reaches further through an alias is noticed.
        expected = _unshared(data_of(old)) or {}
        holder = expected
        for step in at:
            step = step if isinstance(step, int) else key_in(holder, step) or step
            holder[step] = holder[step] or empty()
            holder = holder[step]
        change(holder)
        if _unshared(data_of(new)) == _unshared(data_of(yaml.dump(expected, Dumper=_DUMPER))):
            return new
    except (yaml.YAMLError, AttributeError, LookupError, TypeError):
        pass
    raise CannotEdit(about)


def _unshared(data: Any) -> Any:
    """A copy in which no two places are one object, and all that is empty is alike."""
    if isinstance(data, dict) and data:
        return {key: _unshared(value) for key, value in data.items()}
    if isinstance(data, list) and data:
        return list(map(_unshared, data))
    return data or ""


class _Composer(yaml.BaseLoader):
    """Gives an alias its own place in the text, and not that of its anchor."""

    def compose_node(self, parent: Any, index: Any) -> Any:
        if not self.check_event(yaml.AliasEvent):
            return super().compose_node(parent, index)
        alias = self.get_event()  # type: ignore[no-untyped-call]
        return yaml.ScalarNode("alias", alias.anchor, alias.start_mark, alias.end_mark)


def _find(text: str, path: Place) -> tuple[Any, Any]:
    """The key and the value at a place. Either is None if it is not there."""
    label, node = None, yaml.compose(text, _Composer)
    for step in path:
        if isinstance(node, yaml.SequenceNode) and isinstance(step, int):
            label, node = None, node.value[step]
        else:
            pairs = node.value if isinstance(node, yaml.MappingNode) else ()
            label, node = next((pair for pair in pairs if keyword(pair[0].value) == keyword(step)), (None, None))
    return label, node


def _with_holder(text: str, path: Place, empty: object) -> str:
    text = text if text.endswith("\n") else f"{text}\n"
    return put(text, path, empty) if path and not _find(text, path)[1] else text


def _is_flow(node: Any) -> bool:
    return bool(getattr(node, "flow_style", False))


def _end(text: str, node: Any) -> int:
    """Just past its last character. A block's own mark lies further on, past the comments that follow it."""
    while isinstance(node, yaml.CollectionNode) and not node.flow_style:
        node = node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1]
    return len(text[: node.end_mark.index].rstrip())


def _line_start(text: str, index: int) -> int:
    return text.rfind("\n", 0, index) + 1


def _line_end(text: str, index: int) -> int:
    return text.find("\n", index) + 1 or len(text)


def _add_inline(text: str, holder: Any, entry: str) -> str:
    if holder.value:
        last = holder.value[-1]
        index, entry = _end(text, last[1] if isinstance(last, tuple) else last), f", {entry}"
    else:
        index = holder.end_mark.index - 1
    return text[:index] + entry + text[index:]


def _add_lines(text: str, label: Any, holder: Any, lines: str) -> str:
    if isinstance(holder, yaml.MappingNode):
        column = holder.value[0][0].start_mark.column
    elif isinstance(holder, yaml.SequenceNode):
        column = holder.start_mark.column
    else:
        column = (label or holder).start_mark.column + 2
    index = _line_end(text, _end(text, holder))
    return text[:index] + _indented(lines, column) + text[index:]


def _add_section(text: str, name: str, lines: str) -> str:
    root = _find(text, ())[1]
    lines = _indented(lines, root.start_mark.column if root else 0)
    later = _SECTIONS[_SECTIONS.index(name) + 1 :]
    following = next((label for each in later if (label := _find(text, [each])[0])), None)
    if following is None:
        return f"{text}\n{lines}"
    index = _line_start(text, following.start_mark.index)
    above = text[:index].splitlines(keepends=True)
    # A comment just above a section is about that section, unless it heads the file.
    while above and above[-1].startswith("#"):
        above.pop()
    index = len("".join(above)) or index
    return f"{text[:index]}{lines}\n{text[index:]}"


def _entry(key: str, value: Any) -> str:
    """A block has a line for each key. What is empty is left open, for lines to be added under it."""
    if value == [] or isinstance(value, dict):
        return f"{_inline([key])[1:-1]}:\n" + _indented("".join(_line(each, value[each]) for each in value), 2)
    return _line(key, value)


def _line(key: str, value: Any) -> str:
    if isinstance(value, dict | list):
        return f"{key}: {_inline(value)}\n"
    return _dump({key: value}, flow=False)


def _inline(value: dict[str, Any] | list[Any]) -> str:
    return _dump(value, flow=True).strip()


def _dump(value: Any, flow: bool) -> str:
    return yaml.safe_dump(value, default_flow_style=flow, sort_keys=False, allow_unicode=True, width=math.inf)


def _indented(lines: str, column: int) -> str:
    return textwrap.indent(lines, " " * column)
