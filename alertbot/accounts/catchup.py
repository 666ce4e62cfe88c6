"""A link's catch-up: which stretch is read, what follows later, and how far that lets the link count as seen."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from alertbot.accounts.backlog import Backlog, IdlePart
from alertbot.accounts.checked_gap import Bookmark, CheckedGap
from alertbot.accounts.chronicle import Chronicle
from alertbot.accounts.context import Context
from alertbot.accounts.findings import Findings
from alertbot.accounts.holes import held_back, holes_in, note_holes
from alertbot.accounts.reader import GapReader, Overtaken
from alertbot.model.order import Change, Order, Trade
from alertbot.model.sight import OVERLAP, Hole
from alertbot.venues.errors import VenueError, stops_other_calls
from alertbot.venues.limits import priority
from alertbot.venues.venue import Venue


class CatchUp:
    """A pass reads what is open or has changed. A sweep then reads the idle symbols that passes have left."""

    def __init__(self, context: Context, market: str, venue: Venue) -> None:
        """`market` is "" for a venue that serves them all."""
        intake, clocks = context.intake, context.clocks
        self.backlog = Backlog()
        self._venue = venue
        self._market = market
        self._intake = intake
        self._warn = context.warn
        self._clocks = clocks
        self._link = intake.sight.links[market]
        self._watched = [each for each in intake.sight.watched if market in ("", each.scope.market)]
        self._made_at = clocks.wall()
        self._made_at_uptime = clocks.uptime()
        self._chronicle = Chronicle(intake.tracker, self._apply, clocks.elapsed)
        self._reader = GapReader(intake.name, venue, market, self._chronicle, clocks.elapsed)
        self._bookmark = Bookmark()
        # How far passes have come. It is ahead of the link's `seen_through` while idle symbols are owed.
        self._cursor = self._link.seen_through
        self._holes: dict[str, Hole] = dict(self._link.holes)
        self._starts: list[float] = []
        self._late = True
        # How far the reading that has just ended came with nothing left open. Zero until it has ended.
        self._whole_until = 0.0
        self._trades_listed_in: set[str] = set()
        self._news: list[Change] = []

    @property
    def progressed_at(self) -> float:
        return self._reader.progressed_at

    async def run(self, after_outage: bool, overtaken: Callable[[], bool]) -> list[Change]:
        """One pass. Returns what was news. If any part fails, what was found is kept but nothing counts as seen."""
        link, until = self._link, self._venue.now()
        after_outage = after_outage and self._cursor is not None
        self._starts = self._first_watched(until)
        started = min(self._starts, default=until)
        seen = self._seen(started, until)
        if reread_from := link.reread_from if self._intake.is_saving else None:
            seen = min(seen, reread_from)
            self._forget_what_was_read()
        since = max(started, seen - OVERLAP)
        gap = self._gap(since, until, self._open_orders(), after_outage or bool(reread_from))
        # Trades seen live whose order never came are open questions too.
        self._bookmark.traded |= {
            key: each.ref for key, each in self._intake.tracker.unsettled.items() if not each.order
        }
        findings = Findings(gap, self._bookmark, self._intake.tracker, self._chronicle)
        with self._telling(after_outage):
            try:
                await self._reader.read(self._venue.catch_up, gap, findings, overtaken)
            finally:
                self.backlog.take_from(gap, seen)
            if not (gap.has_failed or findings.unreadable or any(findings.lost())):
                self._whole_until = until
                self._trades_listed_in = findings.trades_listed_in
        for text in gap.conclude():
            self._warn(self._intake.name, text)
        for key in findings.forgotten_stops:
            self._intake.abandon(key)
        self._place_starts()
        self._bookmark = Bookmark()
        self.backlog.done.clear()
        self._holes = holes_in(findings, until, seen)
        self._note_holes(until)
        self._advance(until)
        if reread_from and self._intake.is_saving:
            link.reread_from = None
        return self._news

    async def sweep(self, gives_way: Callable[[], bool], overtaken: Callable[[], bool]) -> list[Change]:
        """Read idle symbols until none is left or it `gives_way`. The backlog keeps the error of one that fails."""
        began = self._venue.now()
        try:
            with self._telling(self.backlog.left_of_outage > 0):
                for name, part in self.backlog.in_turn():
                    await self._read_idle(name, part, overtaken)
                    self._link.idle_left = self.backlog.left_of_outage
                    if gives_way():
                        break
                if not (self.backlog.error or self.backlog.holes):
                    self._whole_until = began
        finally:
            self._note_holes(self._venue.now())
            self._claim()
        return self._news

    async def _read_idle(self, name: str, part: IdlePart, overtaken: Callable[[], bool]) -> None:
        gap = self._gap(part.since, self._venue.now(), [], part.after_outage)
        findings = Findings(gap, part.bookmark, self._intake.tracker, self._chronicle)
        try:
            with priority("idle"):
                await self._reader.read(part.read, gap, findings, overtaken)
            blind_spots = gap.conclude(needs_key=False)
        except Overtaken:
            raise
        except Exception as error:
            part.error = error
            if isinstance(error, VenueError) and stops_other_calls(error):
                raise
            return
        for text in blind_spots:
            self._warn(self._intake.name, text)
        part.error = None
        part.holes = holes_in(findings, gap.until, part.seen_through)
        if not part.holes:
            self.backlog.finish(name)

    @contextmanager
    def _telling(self, after_outage: bool) -> Iterator[None]:
        """However a reading ends, what it has found is applied."""
        self._late = after_outage or not self._venue.polled
        self._news = []
        self._whole_until = 0.0
        self._trades_listed_in = set()
        self._chronicle.begin()
        try:
            yield
        except Overtaken:
            # The pass that follows at once asks for the fees that are missing.
            self._chronicle.release()
            raise
        except BaseException:
            self._chronicle.release_all()
            raise
        self._chronicle.release_all()

    def _apply(self, updates: list[Order | Trade]) -> None:
        # Only now that the venue answers, since a clock that it would turn down must not move a start.
        self._place_starts()
        try:
            self._news += self._intake.recover(updates, self._late, self._read_through)
        except Exception:
            self._link.reread_from = self._link.reread_from or self._link.seen_through or self._intake.sight.started
            raise

    def _read_through(self, symbol: str) -> float:
        """A symbol whose trades have been listed is left for later only for the orders that did not trade."""
        is_read = symbol in self._trades_listed_in or not self.backlog.owes(symbol)
        return self._whole_until if is_read else 0

    def _forget_what_was_read(self) -> None:
        self.backlog.done.clear()
        for bookmark in (self._bookmark, *(part.bookmark for part in self.backlog.parts.values())):
            bookmark.read.clear()

    def _first_watched(self, until: float) -> list[float]:
        """When each scope was first watched, on the venue's clock and never in its future."""
        elapsed = self._clocks.uptime() - self._made_at_uptime
        return [
            until - elapsed - max(0, self._made_at - each.since) if each.on_our_clock else min(each.since, until)
            for each in self._watched
        ]

    def _place_starts(self) -> None:
        for each, start in zip(self._watched, self._starts, strict=True):
            each.since = start
            each.on_our_clock = False

    def _seen(self, started: float, until: float) -> float:
        seen = self._cursor or started
        if seen > until + OVERLAP / 2:
            # It was reached by a clock that has since been put back.
            seen = self._link.last_sure or until
        return min(seen, until)

    def _open_orders(self) -> list[Order]:
        return [order for order in self._intake.tracker.open_orders() if self._market in ("", order.market)]

    def _gap(self, since: float, until: float, open_orders: list[Order], after_outage: bool) -> CheckedGap:
        used = {symbol: markets.split(",") for symbol, markets in self._intake.symbols.items()}
        symbols = {symbol: self._market or each[0] for symbol, each in used.items() if self._market in ("", *each)}
        symbols |= {order.symbol: order.market for order in open_orders if order.symbol not in symbols}
        gap = CheckedGap(self._venue, min(since, until), until, open_orders, symbols, after_outage)
        if self._venue.history:
            gap.since = gap.reach(self._venue.history, "orders")
        return gap

    def _note_holes(self, now: float) -> None:
        for key in note_holes(self._link, self.backlog.holes | self._holes, now):
            self._intake.abandon(key)
        for name, part in list(self.backlog.parts.items()):
            if part.holes and not part.error and all(self._link.holes[key].given_up for key in part.holes):
                self.backlog.finish(name)

    def _advance(self, until: float) -> None:
        link = self._link
        link.leapt = self._cursor is not None and until - self._cursor > OVERLAP
        if link.leapt:
            link.last_sure = link.seen_through
        self._cursor = held_back(link, until)
        self._claim()

    def _claim(self) -> None:
        self._link.idle_left = self.backlog.left_of_outage
        if self._cursor is not None:
            self._link.seen_through = min([self._cursor, *(part.seen_through for part in self.backlog.parts.values())])
