"""The half of `doctor` that tries the channels."""

import asyncio

from alertbot.cli.doctor_guards import Finding
from alertbot.config.channels import ChannelSettings


async def try_channel(settings: ChannelSettings, send: bool) -> list[Finding]:
    """Every recipient is tried, so that a bad one hides no other."""
    if not send:
        return [Finding("ok", "the URL is well formed; --send tries it")]
    findings: list[Finding] = []
    transports = settings.transports
    for place, transport in enumerate(transports, 1):
        outcome = await asyncio.to_thread(transport.send, "Test from alertbot", "This channel works.")
        which = f"recipient {place} of {len(transports)}: " if len(transports) > 1 else ""
        if outcome.verdict == "sent":
            findings.append(Finding("ok", f"{which}a test message was sent"))
        else:
            remedy = "" if "; " in outcome.reason else "; check the service, and the token and recipient in the URL"
            findings.append(Finding("FAIL", f"{which}{outcome.reason}{remedy}"))
    return findings
