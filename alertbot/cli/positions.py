import click
import msgspec

from alertbot.cli import options
from alertbot.cli.state import print_json, with_desk
from alertbot.cli.tables import print_note, print_table
from alertbot.control.desk import Desk
from alertbot.control.positions import Holdings
from alertbot.model.risk import Position
from alertbot.text.cells import leverage, margin_use, percent, position_size, price, unrealised

WAIT = 8.0
_HEADINGS = ["Position", "Entry\nMark", "Liquidation\nDistance", "Unrealised"]


@click.command()
@with_desk
@click.option("--account", metavar="NAME")
@options.as_json
def positions(desk: Desk, account: str | None, as_json: bool) -> None:
    """Have the running service read the positions now, and list them.

    \b
    Example:
      alertbot positions
    """
    readings = desk.positions(WAIT, account)
    if as_json:
        print_json({"readings": list(map(_fields, readings))})
        return
    if not readings:
        print_note("The service has not reported any account yet.")
    for number, reading in enumerate(readings):
        if number:
            click.echo()
        print_note(f"{reading.name}: {'; '.join([reading.note, *map(margin_use, reading.margins)])}")
        if reading.positions:
            print_table(_HEADINGS, [_row(each, reading) for each in reading.positions], numbers=_HEADINGS[1:])
        elif reading.read_at:
            print_note("No positions then." if reading.stale else "No positions.")


def _fields(reading: Holdings) -> dict[str, object]:
    listed = [
        msgspec.structs.asdict(each) | {"distance": each.distance, "target_price": reading.target(each)}
        for each in reading.positions
    ]
    return msgspec.structs.asdict(reading) | {"positions": listed if reading.read_at else None}


def _row(position: Position, reading: Holdings) -> list[str]:
    held = f"{position.side} {position_size(position)}" + (f" at {leverage(position)}" if position.leverage else "")
    return [
        "\n".join([f"{position.symbol} {position.market}", held, *reading.protection(position)]),
        f"{price(position.entry_price)}\n{price(position.mark_price)}",
        f"{price(position.liquidation_price)}\n{percent(position.distance)}",
        unrealised(position),
    ]
