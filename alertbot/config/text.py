"""The one place where the bytes of a user's file become text."""

import codecs
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from alertbot.config.faults import BadFile, Fault

MAX_FILE_BYTES = 1024 * 1024
UNKNOWN_CHARACTER = "\ufffd"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ZERO_PATTERNS = {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}
_NOT_UTF8 = re.compile("[\udc80-\udcff]")


def read_text(path: Path, salvaging: bool = False) -> str:
    """A settings file, with plain line ends and plain spaces. `salvaging` takes a code page's letters as unknown."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise _unreadable(path, error) from None
    if len(data) > MAX_FILE_BYTES:
        raise BadFile([Fault(path, 1, 1, "the file is larger than 1 MiB; is it the right one?")])
    lines = _lines(path, io.BufferedReader(io.BytesIO(data)), MAX_FILE_BYTES, excused=("" if salvaging else "#",))
    # Text copied from a web page brings no-break and zero-width spaces with it.
    return re.sub("[\u200b\ufeff]", "", "".join(lines).replace("\u00a0", " "))


def read_lines(path: Path, longest: int) -> Iterator[str]:
    """A file of any size, line by line. A line longer than `longest` is cut just past it."""
    try:
        with path.open("rb") as file:
            yield from _lines(path, file, longest, excused=())
    except OSError as error:
        raise _unreadable(path, error) from None


def _lines(path: Path, file: BinaryIO, longest: int, excused: tuple[str, ...]) -> Iterator[str]:
    """A line that starts with one of `excused` may hold letters of a code page."""
    head = file.peek(4)[:4]  # type: ignore[attr-defined]
    if head in (b"PK\x03\x04", b"{\\rt") or head.startswith(b"\x1f\x8b"):
        raise BadFile([Fault(path, 1, 1, "this is a document or an archive; save or unpack it as plain text")])
    unmarked = _ZERO_PATTERNS.get("".join("x" if byte else "0" for byte in head), "utf-8-sig")
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), unmarked)
    text = io.TextIOWrapper(file, encoding, errors="surrogateescape" if encoding == "utf-8-sig" else "strict")
    number = 0
    try:
        while line := text.readline(longest + 1):
            number += 1
            rest = line
            while len(rest) > longest and not rest.endswith("\n"):
                rest = text.readline(longest + 1)
            if stray := _NOT_UTF8.search(line):
                # Which code page it is cannot be known, and matters only outside comments.
                if not line.lstrip().startswith(excused):
                    message = "this character is in a Windows code page or the like; save the file as UTF-8"
                    raise BadFile([Fault(path, number, stray.start() + 1, message)])
                line = _NOT_UTF8.sub(UNKNOWN_CHARACTER, line)
            yield line.removeprefix("\ufeff").rstrip("\x1a")
    except UnicodeError:
        raise BadFile([Fault(path, number + 1, 1, f"this is not valid {encoding}; save the file as UTF-8")]) from None


def _unreadable(path: Path, error: OSError) -> BadFile:
    return BadFile([Fault(path, 1, 1, f"cannot read the file: {error.strerror}; check its name and permissions")])
