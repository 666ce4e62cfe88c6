"""Finds the channels that can still be read in a rules file that cannot be loaded."""

import re
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from itertools import takewhile
from pathlib import Path

from alertbot.config.channels import ChannelSettings
from alertbot.config.faults import BadFile
from alertbot.config.text import UNKNOWN_CHARACTER, read_text
from alertbot.config.tree import Node, parse_tree
from alertbot.config.variables import Variables
from alertbot.settings import keyword

_HEADING = re.compile(r"""^( *)["']?channels["']? *:""", re.IGNORECASE | re.MULTILINE)


def readable_channels(path: Path) -> dict[str, ChannelSettings]:
    channels = {}
    with suppress(BadFile):
        for name, node in _entries(path, read_text(path, salvaging=True)):
            with suppress(Exception):
                settings = Variables(path, salvaging=True).expand(node, ("channels", name))
                # An address with a letter missing may be somebody else's.
                if UNKNOWN_CHARACTER not in str(settings):
                    channels[name] = ChannelSettings.model_validate(settings)
    return channels


def _entries(path: Path, text: str) -> Iterator[tuple[str, Node]]:
    """From the whole file if it is YAML, else from its section of channels, else from each entry by itself."""
    section = _section(text)
    for whole in (text, section):
        with suppress(BadFile):
            found = [node for key, node in _children(path, whole) if keyword(key) == "channels"]
            yield from (entry for node in found if isinstance(node.value, dict) for entry in node.value.items())
            return
    for entry in re.split(r"\n(?=[^\s#])", textwrap.dedent(section.partition("\n")[2])):
        with suppress(BadFile):
            yield from _children(path, entry)


def _children(path: Path, text: str) -> list[tuple[str, Node]]:
    root = parse_tree(path, text)[0]
    return list(root.value.items()) if isinstance(root.value, dict) else []


def _section(text: str) -> str:
    if not (heading := _HEADING.search(text)):
        return ""
    first, *rest = text[heading.start() :].splitlines()
    inside = re.compile(rf"{heading[1]}[\s}}]|\s*(#|$)")
    lines = [line for line in takewhile(inside.match, rest) if not line.lstrip().startswith("#")]
    return "\n".join([first, *lines]).rstrip().removesuffix(",")
