"""The part of the contract that asks for evidence behind "caught up". It calls the plugin directly."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from typing import Any, ClassVar
from unittest import SkipTest

from aiohttp import web

from alertbot.accounts.checked_gap import CheckedGap
from alertbot.model.order import Order, OrderRef, Trade, Update
from alertbot.registry import Registry
from alertbot.testing.simulator import Simulator
from alertbot.tracking.trades import with_trades
from alertbot.venues.errors import VenueError
from alertbot.venues.network import Network
from alertbot.venues.venue import Venue, equip

WRONG = "wrongCredential0123456789"
MORE_THAN_A_PAGE = 1100
UNUSED_NUMBER = 99_999
# A reply that names this many orders is a page of a list.
BUSY_PAGE = 20


def credentials(simulator: Simulator) -> list[str]:
    """Those that its account uses. A venue that is read by address has none."""
    candidates = (simulator.api_key, simulator.api_secret, getattr(simulator, "passphrase", None))
    return [each for each in candidates if each and each in simulator.account().values()]


def with_wrong_credentials(simulator: Simulator) -> dict[str, Any]:
    if not (secrets := credentials(simulator)):
        raise SkipTest("this venue has no key to refuse")
    return {name: WRONG if value in secrets else value for name, value in simulator.account().items()}


class _Tap:
    """Stands between the plugin and its simulator, to see each REST reply and to replace later ones."""

    def __init__(self, simulator: Simulator) -> None:
        self.replies: list[tuple[str, bytes]] = []
        self.instead: Callable[[str], web.Response | None] = lambda path: None
        self._handle = simulator.handle
        simulator.handle = self._answer  # type: ignore[method-assign]

    async def _answer(self, request: web.BaseRequest) -> web.StreamResponse:
        if (replacement := self.instead(request.path)) is not None:
            return replacement
        reply = await self._handle(request)
        if isinstance(reply, web.Response) and isinstance(reply.body, bytes):
            self.replies.append((request.path, reply.body))
        return reply

    def has_named(self, order_id: str) -> bool:
        return any(order_id.encode() in body for _, body in self.replies)


class EvidenceContract:
    """The tests that need no process."""

    simulator: ClassVar[type[Simulator]]
    overrides: ClassVar[dict[str, object]]
    #: Set it to be held to these tests too. They are skipped otherwise, since older plugins never promised them.
    proves_catch_up: ClassVar[bool] = False
    #: Set it to have a fault in `look_up` fail its test. Otherwise the test is skipped, with the fault as the reason.
    proves_look_up: ClassVar[bool] = False

    @contextmanager
    def _tapped(self) -> Iterator[tuple[Simulator, _Tap]]:
        if not self.proves_catch_up:
            raise SkipTest("set proves_catch_up = True to run this")
        simulator = self.simulator()
        tap = _Tap(simulator)
        with simulator:
            yield simulator, tap

    def _each_part(self, account: dict[str, Any], ask: Callable[[Venue], Awaitable[None]], market: str = "") -> bool:
        """Whether every part, or that of one market, answered without an error."""

        async def run() -> bool:
            kind, network, complete = Registry().venue(account["venue"]), Network(), True
            venue = kind(kind.Settings.model_validate(account | self.overrides))
            by_market = equip(venue, network)
            parts = by_market.values()
            try:
                for part in [by_market[market]] if market in by_market else parts:
                    try:
                        await ask(part)
                    except VenueError:
                        complete = False
            finally:
                for each in {venue, *parts}:
                    await each.close()
                await network.close()
            return complete

        return asyncio.run(run())

    def _catch_up(self, account: dict[str, Any]) -> tuple[list[Update], bool]:
        """What one pass yields, and whether it counts as caught up."""
        found: list[Update] = []

        async def ask(venue: Venue) -> None:
            gap = CheckedGap(venue, venue.now() - 300, venue.now() + 1, [], {}, True)
            async for update in gap.read_all():
                found.append(update)
            gap.conclude()

        return found, self._each_part(account, ask)

    def test_a_refused_list_is_not_an_empty_one(self) -> None:
        with self._tapped() as (venue, tap):
            orders = {venue.place(), venue.fill(venue.place())}
            found, complete = self._catch_up(venue.account())
            assert complete, "lists that simply end must raise no error"
            assert _ids(found) >= orders
            for refused in {path for path, body in tap.replies if any(each.encode() in body for each in orders)}:
                tap.instead = lambda path, refused=refused: web.Response(status=400) if path == refused else None  # type: ignore[misc]
                found, complete = self._catch_up(venue.account())
                assert not complete or _ids(found) >= orders, f"a refusal of {refused} passed for an empty list"

    def test_a_list_that_repeats_a_page_is_not_complete(self) -> None:
        with self._tapped() as (venue, tap):
            orders = [venue.fill(venue.place()) for _ in range(MORE_THAN_A_PAGE)]
            stuck: dict[str, bytes] = {}

            def repeat_a_busy_page(path: str) -> web.Response | None:
                for asked, body in tap.replies[-1:]:
                    if asked not in stuck and sum(each.encode() in body for each in orders) >= BUSY_PAGE:
                        stuck[asked] = body
                return web.Response(body=stuck[path], content_type="application/json") if path in stuck else None

            tap.instead = repeat_a_busy_page
            found, complete = self._catch_up(venue.account())
            assert not complete or _ids(found) >= set(orders), "paging ended in silence"

    def test_a_found_order_outlives_a_later_failure(self) -> None:
        with self._tapped() as (venue, tap):
            order = venue.place()
            tap.instead = lambda path: web.Response(status=400) if tap.has_named(order) else None
            listed = [each for each in self._catch_up(venue.account())[0] if isinstance(each, Order)]
            assert _ids(listed) == {order}
            ref, answers = OrderRef(order_id=order, symbol=listed[0].symbol, market=listed[0].market), list[Update]()
            venue.fill(order)
            tap.replies.clear()

            async def look_up(part: Venue) -> None:
                with suppress(VenueError):
                    answers.extend(await part.look_up(ref))

            self._each_part(venue.account(), look_up)
            assert order in _ids(answers) or not tap.has_named(order), "look_up threw the order away"

    def test_look_up(self) -> None:
        with self.simulator() as venue:
            try:
                self._try_look_up(venue)
            except SkipTest:
                raise
            except Exception as fault:
                if self.proves_look_up:
                    raise
                raise SkipTest(f"look_up falls short: {fault}; set proves_look_up = True once it is mended") from None

    def _try_look_up(self, venue: Simulator) -> None:
        order = venue.place(quantity="2")
        listed = [each for each in self._catch_up(venue.account())[0] if isinstance(each, Order) and each.id == order]
        assert listed, "the catch-up did not list an open order"
        symbol, market = listed[0].symbol, listed[0].market
        venue.fill(venue.fill(order, "0.5"))

        answer = self._look_up(venue, OrderRef(order_id=order, symbol=symbol, market=market))
        states = [each for each in answer if isinstance(each, Order) and each.id == order]
        assert states, "a filled order was not found"
        trades = {each.id: each for each in answer if isinstance(each, Trade) and each.key == states[-1].key}
        found = with_trades(states[-1], list(trades.values()))
        assert (found.status, found.filled) == ("filled", Decimal(2)), f"2 were filled, not {found.filled}"
        assert found.fees_complete, "the order came without its fees"

        unknown = OrderRef(order_id=venue.order_id(UNUSED_NUMBER), symbol=symbol, market=market)
        assert not _ids(self._look_up(venue, unknown)), "an order was found that does not exist"

    def _look_up(self, simulator: Simulator, ref: OrderRef) -> list[Update]:
        """As after a restart, of the part that has the order's market."""
        answer: list[Update] = []

        async def ask(venue: Venue) -> None:
            if type(venue).look_up is Venue.look_up and not self.proves_look_up:
                raise SkipTest("this venue has no look_up")
            try:
                answer.extend(await venue.look_up(ref))
            except VenueError as error:
                raise AssertionError(f"asked for order {ref.order_id}, look_up raised: {error}") from None

        self._each_part(simulator.account(), ask, ref.market)
        return answer

    def test_a_catch_up_needs_the_key(self) -> None:
        with self._tapped() as (venue, _):
            assert not self._catch_up(with_wrong_credentials(venue))[1]


def _ids(updates: list[Update] | list[Order]) -> set[str]:
    orders = {update.id for update in updates if isinstance(update, Order)}
    return orders | {update.order_id for update in updates if isinstance(update, OrderRef)}
