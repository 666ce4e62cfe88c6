"""The pace of one destination, which its alerts share with the answers to commands."""

import asyncio

from alertbot.net import Turnstile


class Pace(Turnstile):
    """While an answer waits, the next turn is its."""

    def __init__(self) -> None:
        super().__init__()
        self.answer_waits = False
        #: Held by the answer that is next.
        self.answering = asyncio.Lock()
