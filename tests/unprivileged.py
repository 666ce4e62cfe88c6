"""Runs alertbot as the user nobody.

Root's interpreter may lie where other users cannot read, so what alertbot loads on demand is loaded first.
"""

import os
import sys
from importlib import import_module
from pathlib import Path

from alertbot.cli import main
from alertbot.config.load import load
from alertbot.registry import Registry
from alertbot.service import app

ON_DEMAND = "aiohttp uvloop tzlocal alertbot.cli.run concurrent.futures.thread"
for name in [*ON_DEMAND.split(), *(f"encodings.{each}" for each in ("idna", "utf_16_le", "unicode_escape"))]:
    import_module(name)
registry = Registry()
load(Path(sys.argv[-1]), registry, need_secrets=True)
app.Registry = lambda: registry
os.setgid(65534)
os.setuid(65534)
main()
