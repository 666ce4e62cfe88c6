import click

from alertbot.cli.state import with_desk
from alertbot.control.desk import Desk
from alertbot.text.wording import clock
from alertbot.values import parse_duration


@click.command()
@click.argument("duration", required=False)
@click.option("--account", metavar="NAME", help="Only this account's alerts.")
@click.option("--rule", metavar="NAME", help="Only this rule's alerts.")
@click.option("--lift", is_flag=True, help="End the mute now. By itself it ends all of them.")
@with_desk
def mute(desk: Desk, duration: str | None, account: str | None, rule: str | None, lift: bool) -> None:
    """Hold alerts for a while, and deliver them merged afterwards.

    Urgent rules pass.

    \b
    Examples:
      alertbot mute 2h --account main
      alertbot mute --lift
    """
    if (account and rule) or lift == bool(duration):
        raise click.UsageError("give a duration such as 2h or --lift, and at most one of --account and --rule")
    if lift:
        lifted = desk.unmute(account, rule)
        click.echo("\n".join(f"Lifted the mute on {each.subject}" for each in lifted) or "There is no such mute")
        return
    try:
        new = desk.mute(parse_duration(duration), account, rule)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    click.echo(f"Muted {new.subject} until {clock(new.until, desk.zone())}")
