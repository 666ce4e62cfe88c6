"""Draws the README's picture from the demo's real output."""

import io
import re
from pathlib import Path

from click.testing import CliRunner
from rich.console import Console
from rich.text import Text

from alertbot.cli import main

result = CliRunner().invoke(main, ["demo"], color=True, catch_exceptions=False)
if result.exit_code:
    raise SystemExit(result.output)
console = Console(record=True, width=118, file=io.StringIO())
console.print(Text.from_ansi(result.stdout.rstrip()))
# Without its web fonts, the picture fetches nothing when it is viewed.
picture = re.sub(r"@font-face \{.*?\}", "", console.export_svg(title="alertbot demo"), flags=re.DOTALL)
Path(__file__).with_name("demo.svg").write_text(picture, "utf-8")
