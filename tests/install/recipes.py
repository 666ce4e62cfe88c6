"""The recipes, as they are printed."""

import re

from tests.helpers import ROOT

_BLOCKS = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/recipes.md").read_text(), re.DOTALL)
RECIPES = {re.match(r"  - name: (.*)", block)[1]: block for block in _BLOCKS}
