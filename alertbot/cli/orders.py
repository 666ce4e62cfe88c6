import click
import msgspec

from alertbot.cli import options
from alertbot.cli.state import print_json, with_desk
from alertbot.cli.tables import print_note, print_table
from alertbot.control.desk import Desk
from alertbot.control.orders import OpenOrder, OpenOrders
from alertbot.control.selection import Selection
from alertbot.text.cells import order_filled, order_kind, order_size, price
from alertbot.text.wording import symbol_name

PAGE_SIZE = 50
_JSON_FIELDS = (
    *("id", "client_id", "symbol", "market", "base", "quote", "side", "type", "stop", "status"),
    *("quantity", "budget", "filled", "price", "average_price", "trigger_price", "created", "updated"),
)


@click.command()
@with_desk
@click.option("--account", metavar="NAME")
@click.option("--page", type=click.IntRange(1), metavar="N", help=f"Of {PAGE_SIZE} orders. JSON has all without it.")
@options.as_json
def orders(desk: Desk, account: str | None, page: int | None, as_json: bool) -> None:
    """List the open orders, the last changed first.

    \b
    Example:
      alertbot orders --account main
    """
    found = desk.open_orders(page or 1, None if as_json and not page else PAGE_SIZE, Selection(account))
    if as_json:
        print_json(msgspec.structs.asdict(found) | {"orders": list(map(_fields, found.orders))})
    else:
        _print(found)


def _fields(each: OpenOrder) -> dict[str, object]:
    return {"account": each.account} | {name: getattr(each.order, name) for name in _JSON_FIELDS}


def _print(found: OpenOrders) -> None:
    if found.orders:
        print_table(["Account", "Order", "Size", "Price"], map(_row, found.orders), numbers={"Size", "Price"})
        click.echo()
    summary = f"{found.total:,} open orders" if found.total > 1 else "1 open order"
    if not found.total:
        summary = "No open orders are known" if found.doubts else "No open orders"
    if found.pages > 1:
        summary += f"; this is page {found.page:,} of {found.pages:,}. Choose another with --page"
    print_note(f"{summary}.")
    for doubt in found.doubts:
        print_note(f"May be out of date: {doubt}")


def _row(each: OpenOrder) -> list[str]:
    order = each.order
    sizes = [order_size(order), *([f"filled {order_filled(order)}"] if order.filled else [])]
    prices = [price(order.price), *([f"trigger {price(order.trigger_price)}"] if order.trigger_price else [])]
    name = f"{symbol_name(order)} {order.market}, {order_kind(order)}\n{order.id}"
    return [each.account, name, "\n".join(sizes), "\n".join(prices)]
