import click

from alertbot.cli.state import with_desk
from alertbot.control.desk import Desk
from alertbot.model.amounts import printable


@click.command()
@click.argument("alerts", nargs=-1, type=click.IntRange(1, 2**62), metavar="[ID]...")
@with_desk
def ack(desk: Desk, alerts: tuple[int, ...]) -> None:
    """Acknowledge the open alerts, so that they neither repeat nor escalate.

    With numbers, which `alertbot status` shows, only those.

    \b
    Example:
      alertbot ack
    """
    answered = desk.acknowledge("the command line", list(alerts) or None)
    for incident in answered:
        click.echo(f"Acknowledged alert {incident.alert}: {printable(incident.title)}")
    if missed := sorted(set(alerts) - {incident.alert for incident in answered}):
        raise click.ClickException(f"not open: {', '.join(map(str, missed))}; 'alertbot status' lists what is")
    if not answered:
        click.echo("No alert is open")
