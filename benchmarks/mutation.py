"""Sums up the last run of mutmut by file."""

import json
import sys
from collections import Counter
from pathlib import Path

TARGET = 0.9
# By the exit status of a mutant's tests. One that no test reaches, or that was not run, counts as a survivor.
VERDICTS = {1: "killed", 3: "killed", 24: "hung", -24: "hung", 36: "hung", 152: "hung", 255: "hung"}


def main() -> None:
    total: Counter[str] = Counter()
    print(f"{'File':40}{'Mutants':>9}{'Killed':>9}{'Hung':>9}{'Survived':>9}{'Noticed':>9}")
    for results in sorted(Path("mutants/alertbot").rglob("*.py.meta")):
        statuses = json.loads(results.read_text())["exit_code_by_key"].values()
        if verdicts := Counter(VERDICTS.get(status, "survived") for status in statuses):
            _print_row(str(results.relative_to("mutants").with_suffix("")), verdicts)
            total += verdicts
    if not total:
        sys.exit("there are no results; run 'make mutation'")
    _print_row("All", total)
    if _noticed(total) < TARGET:
        sys.exit(f"the tests noticed less than {TARGET:.0%}; 'mutmut results' names the survivors")


def _print_row(name: str, verdicts: Counter[str]) -> None:
    counts = (verdicts.total(), verdicts["killed"], verdicts["hung"], verdicts["survived"])
    print(f"{name:40}" + "".join(f"{count:9,}" for count in counts) + f"{_noticed(verdicts):9.1%}")


def _noticed(verdicts: Counter[str]) -> float:
    return 1 - verdicts["survived"] / verdicts.total()


if __name__ == "__main__":
    main()
