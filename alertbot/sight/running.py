"""The parts of one account that is being watched."""

import asyncio
from dataclasses import dataclass

from alertbot.config.model import Account
from alertbot.pipeline.intake import Intake
from alertbot.sight.health import AccountHealth
from alertbot.streams.supervisor import Supervisor


@dataclass
class Running:
    account: Account
    intake: Intake
    link: Supervisor
    health: AccountHealth
    task: asyncio.Task[None]
