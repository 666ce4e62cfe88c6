"""An alertbot plugin to copy from. Acme is an invented exchange."""

from alertbot import Event, RuleKind, Venue, hookimpl
from alertbot_example.deposits import Deposit, Deposited
from alertbot_example.improvement import PriceImprovement
from alertbot_example.venue import Acme


@hookimpl
def register_venues() -> list[type[Venue]]:
    return [Acme]


@hookimpl
def register_rule_kinds() -> list[type[RuleKind]]:
    return [PriceImprovement, Deposited]


@hookimpl
def register_subjects() -> list[type[Event]]:
    return [Deposit]
