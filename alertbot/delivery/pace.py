"""The pace of one destination, which its alerts share with the answers to commands."""

from alertbot.net import Turnstile


class Pace(Turnstile):
    """While an answer waits, the next turn is its."""

    answer_waits = False
