"""What catch-ups knew of but could not get: how long it is searched for, and how it holds the cursor meanwhile."""

from collections.abc import Mapping

from alertbot.accounts.findings import Findings
from alertbot.model.sight import Hole, Link
from alertbot.redaction import redact

SEARCH_FOR = 3600.0


def holes_in(findings: Findings, now: float, seen_through: float) -> dict[str, Hole]:
    found = {key: Hole(f"order {ref.order_id} on {ref.symbol}", now, ref.time) for key, ref in findings.lost()}
    for reason, rows in findings.unreadable.items():
        what = f"{rows} unreadable {'row' if rows == 1 else 'rows'} ({redact(reason)})"
        found[reason] = Hole(what, now, seen_through)
    return found


def note_holes(link: Link, found: Mapping[str, Hole], now: float) -> list[str]:
    """Make these the link's holes. Returns the keys of those that are given up now."""
    holes = dict(found)
    for key, known in link.holes.items():
        # What was given up on stays so, unless it has grown.
        if key in holes and not (known.given_up and known.what != holes[key].what):
            known.what = holes[key].what
            known.noticed = min(known.noticed, now)
            holes[key] = known
        elif known.given_up and not known.told:
            holes.setdefault(key, known)
    link.holes = holes
    overdue = [key for key, hole in holes.items() if now - hole.noticed > SEARCH_FOR and not hole.given_up]
    for key in overdue:
        holes[key].given_up = True
    return overdue


def held_back(link: Link, until: float) -> float:
    """How far the link has been seen, if the lists have been read up to `until`."""
    held = [hole.holds_cursor_at for hole in link.holes.values() if hole.holds_cursor_at and not hole.given_up]
    return min([until, *held])
