"""Runs alertbot as the user nobody.

The interpreter and its packages may lie where other users cannot read, so what is loaded on demand comes first.
"""

import os
import sys
from importlib import import_module
from pathlib import Path

from alertbot.cli import main
from alertbot.config.load import load
from alertbot.registry import Registry
from alertbot.service import launch

ON_DEMAND = "alertbot.service.app alertbot.venues.wire uvloop tzlocal alertbot.cli.run concurrent.futures.thread netrc"
ON_DEMAND += " aiohttp apscheduler.executors.asyncio"
for name in [*ON_DEMAND.split(), *(f"encodings.{each}" for each in ("idna", "utf_16_le", "unicode_escape"))]:
    import_module(name)
registry = Registry()
load(Path(sys.argv[-1]), registry, need_secrets=True)
launch.Registry = lambda: registry
os.setgid(65534)
os.setuid(65534)
main()
