import sys

import click

from alertbot.cli.tables import print_table
from alertbot.registry import Registry
from alertbot.venues.venue import Venue


@click.command()
def plugins() -> None:
    """List the installed venues and rule kinds.

    \b
    Example:
      alertbot plugins
    """
    registry = Registry()
    venues = [[venue.name, _status(venue), p.name, p.package] for p in registry.plugins for venue in p.venues]
    print_table(["Venue", "Status", "Plugin", "Package"], venues)
    click.echo()
    kinds = [[kind.name, kind.summary(), p.name] for p in registry.plugins for kind in p.kinds]
    print_table(["Rule kind", "Fires when", "Plugin"], kinds)
    for plugin in registry.plugins:
        if plugin.error:
            click.echo(f"\nPlugin {plugin.name} ({plugin.package}) failed to load: {plugin.error}")
    for conflict in registry.conflicts():
        click.echo(f"\nError: {conflict}")
    sys.exit(bool(registry.conflicts()))


def _status(venue: type[Venue]) -> str:
    return f"closed: {venue.closed}" if venue.closed else "operating"
