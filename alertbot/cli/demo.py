import json
import signal
import socket
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from decimal import Decimal
from pathlib import Path

import click

from alertbot.delivery.transport import open_transports
from alertbot.redaction import hide_url
from alertbot.registry import Registry
from alertbot.store.database import open_for_operator
from alertbot.store.folder import DATABASE
from alertbot.store.outbox import Outbox
from alertbot.testing.bot import Bot, wait_until
from alertbot.testing.receiver import Receiver
from alertbot.testing.simulator import Simulator

LEAD = "bybit"
PATIENCE = 30
FORWARDING_TIME = 6
_RULES = [
    {"name": "ended", "when": ["fill", "partial_cancel", "position_closed"]},
    {"name": "expensive", "when": {"fee_threshold": {"above": "0.2%"}}},
    {"when": {"near_liquidation": {"within": "10%"}}, "where": {"account": "main"}},
]


@click.command()
@click.option("--notify", metavar="URL", help="Also send the alerts to this Apprise URL.")
@click.option("--page", is_flag=True, help="Afterwards keep the status page open, until Ctrl+C.")
def demo(notify: str | None, page: bool) -> None:
    """Watch the real service handle a short trading story.

    The venues are simulated on this machine. It needs no file and no key, and ends by itself.

    \b
    Example:
      alertbot demo --notify tgram://BOT_TOKEN/CHAT_ID
    """
    if notify:
        hide_url(notify)
        try:
            open_transports(notify)
        except ValueError as error:
            raise click.BadParameter(str(error), param_hint="--notify") from None
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="alertbot-demo-")))
        receiver = stack.enter_context(Receiver())
        found = {claims[0][0].name: claims[0][0].simulator() for claims in Registry().venues.values()}
        venues = {name: stack.enter_context(simulator) for name, simulator in found.items() if simulator}
        accounts = {"main" if name == LEAD else name: simulator.account() for name, simulator in venues.items()}
        accounts["main"]["risk_every"] = "0.2s"
        channels = {"demo": receiver.webhook()} | ({"yours": "${DEMO_URL}"} if notify else {})
        rules = {"accounts": accounts, "channels": channels, "rules": _RULES}
        port = _free_port() if page else None
        if port:
            rules["http"] = {"port": port, "page": True}
            # So that the service and its folder are cleared away, however the demo is ended.
            signal.signal(signal.SIGTERM, signal.default_int_handler)
            signal.signal(signal.SIGHUP, signal.default_int_handler)
        _narrate(f"Starting the service against {len(venues)} simulated venues: {', '.join(venues)}")
        bot = stack.enter_context(Bot(folder, rules, env={"DEMO_URL": notify or ""}))
        try:
            bot.wait_until_caught_up(PATIENCE)
            wait_until(lambda: _has_read_positions(bot), "the first reading of positions", PATIENCE)
            _Story(receiver).play(venues)
        except TimeoutError as error:
            raise click.ClickException(f"the demo did not go as it should: {error}\n{bot.log}") from None
        if notify:
            _wait_for_forwarding(bot)
        if port:
            _keep_open(bot, venues[LEAD], port)
    _narrate(f"{len(receiver.messages)} alerts, each once. The README shows how to add your own account.")


class _Story:
    def __init__(self, receiver: Receiver) -> None:
        self._receiver, self._shown = receiver, 0

    def play(self, venues: dict[str, Simulator]) -> None:
        lead = venues[LEAD]

        def partial_cancel() -> None:
            order = lead.place(side="sell", quantity="0.4", price="61500")
            lead.fill(order, "0.2")
            lead.cancel(order)

        def cut() -> None:
            order = lead.place(quantity="0.05", price="59000")
            with lead.unreachable():
                lead.fill(order)

        def drift() -> None:
            lead.move_mark("56000")
            lead.move_liquidation("51000")

        def close() -> None:
            lead.fill(lead.place(side="sell", quantity="0.45", price="57000"))

        self._scene(
            "A limit order fills, and opens a position.",
            1,
            lambda: lead.fill(lead.place(quantity="0.5", price="60000")),
        )
        self._scene("A sell order fills in part, and the rest is cancelled.", 1, partial_cancel)
        costly = "A fill costs 0.3 % in fees; the rule's limit is 0.2 %."
        self._scene(costly, 2, lambda: lead.fill(lead.place(quantity="0.1", price="60200"), fee_rate="0.003"))
        self._scene("The venue repeats its last frame. Nothing is sent.", 0, lead.repeat)
        self._scene("The connection is cut, and an order fills while alertbot cannot see.", 1, cut)
        self._scene("The price drifts towards the position's liquidation, with no word from the venue.", 1, drift)
        self._scene("The position is closed. One message has the fill and the whole round trip.", 1, close)
        _narrate("The same rules, on each other protocol.")
        # One at a time, since alerts that pile up are merged into one message.
        for name, venue in venues.items():
            if name != LEAD:
                venue.fill(venue.place())
                self._show(1, f"the fill on {name}")

    def _scene(self, text: str, alerts: int, act: Callable[[], object]) -> None:
        _narrate(text)
        act()
        self._show(alerts, f"the alerts of '{text}'")

    def _show(self, alerts: int, what: str) -> None:
        messages, expected = self._receiver.messages, self._shown + alerts
        wait_until(lambda: len(messages) >= expected, what, PATIENCE)
        for message in messages[self._shown : expected]:
            bar = click.style("  │ ", fg="green")
            click.echo(bar + click.style(message.title, bold=True))
            click.echo("".join(f"{bar}{line}\n" for line in message.body.splitlines()))
        self._shown = expected
        if len(messages) > expected:
            raise click.ClickException(f"an alert came that should not have: {json.dumps(messages[-1].title)}")


def _has_read_positions(bot: Bot) -> bool:
    """So that the first fill can say what it did to them."""
    return bool(bot.status()["accounts"]["main"]["risk"][""]["read_at"])


def _wait_for_forwarding(bot: Bot) -> None:
    outbox = Outbox(open_for_operator(bot.state / DATABASE))
    try:
        wait_until(lambda: not outbox.backlogs(), "your channel", FORWARDING_TIME)
    except TimeoutError:
        reason = bot.status()["channels"]["yours"]["last_error"] or "it is too slow"
        click.echo(f"Your channel did not take every alert: {reason}", err=True)
        bot.kill()
        sys.exit(1)
    _narrate("Your channel has them too.")


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def _keep_open(bot: Bot, lead: Simulator, port: int) -> None:
    lead.fill(lead.place(quantity="0.6", price="57500"))
    lead.place(quantity="0.25", price="54000")
    lead.fill(lead.place(side="sell", quantity="0.5", price="63000"), "0.1")
    lead.hold("short", "4", mark="3000", liquidation="4100", base="ETH", entry=Decimal(3080))
    with suppress(KeyboardInterrupt):
        _narrate(f"The status page is at http://127.0.0.1:{port}/ until you press Ctrl+C.")
        bot.process.wait()
        raise click.ClickException(f"the service has ended:\n{bot.log}")


def _narrate(text: str) -> None:
    click.secho(f"▸ {text}", fg="cyan")
