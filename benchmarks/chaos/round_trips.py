"""The simulators' round trips, as the alerts that they are owed and the figures that those must give."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

from alertbot.testing import Simulator
from alertbot.testing.simulated import SimulatedRoundTrip
from benchmarks.chaos.rules import TRIP_FIGURES
from benchmarks.chaos.venues import WITH_ROUND_TRIPS

# The books keep prices to 12 places, and round the profit of each closing fill to 8, as venues do.
_LAST_PLACE = Decimal("1e-12")
_ROUNDING_OF_A_FILL = Decimal("0.5e-8")


class BookedTrips:
    """Each is known by its account, its side and the millisecond in which it closed."""

    def __init__(self, venues: Mapping[str, Simulator]) -> None:
        self.by_alert = {_closing(account, trip): (venues[account], trip) for account, trip in _trips(venues)}

    def mistakes(self, alert: str, figures: str) -> Iterator[str]:
        venue, trip = self.by_alert[alert]
        booked = {name: getattr(trip, name) for name in TRIP_FIGURES} | {"held": trip.closed - (trip.opened or 0)}
        told = dict(zip(booked, figures.split(), strict=True))
        if lacks_funding(figures):
            del booked["funding"]
            booked["net"] = trip.profit - trip.fees
        for name, amount in booked.items():
            if told[name] == "unknown" or not _is_within_rounding(name, Decimal(told[name]) - amount, venue, trip):
                yield f"{alert}: {name} {told[name]}, not {amount}"


def owed(venues: Mapping[str, Simulator]) -> Iterator[str]:
    for account, trip in _trips(venues):
        yield f"opened {account} {trip.side} {trip.opened}"
        yield _closing(account, trip)


def lacks_funding(figures: str) -> bool:
    return figures.split()[TRIP_FIGURES.index("funding")] == "unknown"


def _is_within_rounding(name: str, error: Decimal, venue: Simulator, trip: SimulatedRoundTrip) -> bool:
    if abs(error) <= _LAST_PLACE:
        return True
    if name not in ("profit", "net"):
        return False
    closing_fills = sum(bool(fill.closed) for _, fill in venue.fills_between((trip.opened or 0) + 1, trip.closed))
    return abs(error) <= closing_fills * _ROUNDING_OF_A_FILL + _LAST_PLACE


def _trips(venues: Mapping[str, Simulator]) -> Iterator[tuple[str, SimulatedRoundTrip]]:
    return ((name, trip) for name in venues.keys() & WITH_ROUND_TRIPS for trip in venues[name].books.round_trips)


def _closing(account: str, trip: SimulatedRoundTrip) -> str:
    return f"closed {account} {trip.side} {trip.closed}"
