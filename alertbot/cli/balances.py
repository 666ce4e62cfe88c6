import click
import msgspec

from alertbot.cli import options
from alertbot.cli.state import print_json, with_desk
from alertbot.cli.tables import print_note, print_table
from alertbot.control.balances import Wallet
from alertbot.control.desk import Desk
from alertbot.model.amounts import format_number
from alertbot.model.money import Balance
from alertbot.text.cells import UNKNOWN
from alertbot.text.results import equity_text
from alertbot.text.wording import rounded

WAIT = 8.0
_HEADINGS = ["Coin", "Total", "Free", "Equity", "Value"]


@click.command()
@with_desk
@click.option("--account", metavar="NAME")
@options.as_json
def balances(desk: Desk, account: str | None, as_json: bool) -> None:
    """Have the running service read the balances now, and list coins and equity.

    \b
    Example:
      alertbot balances
    """
    wallets = desk.balances(WAIT, account)
    if as_json:
        print_json({"readings": list(map(_fields, wallets))})
        return
    if not wallets:
        print_note("The service has not reported any account yet.")
    for number, wallet in enumerate(wallets):
        if number:
            click.echo()
        equity = f"equity {equity_text(wallet.equity)}; " if wallet.equity else ""
        print_note(f"{wallet.name}: {equity}{wallet.note}")
        if wallet.balances:
            print_table(_HEADINGS, map(_row, wallet.balances), numbers=_HEADINGS[1:])


def _fields(wallet: Wallet) -> dict[str, object]:
    return msgspec.structs.asdict(wallet) | {
        "balances": wallet.balances if wallet.read_at else None,
        "equity": wallet.equity,
    }


def _row(balance: Balance) -> list[str]:
    amounts = [
        UNKNOWN if each is None else format_number(each) for each in (balance.total, balance.free, balance.equity)
    ]
    return [balance.coin, *amounts, UNKNOWN if balance.usd_value is None else rounded(balance.usd_value, "USD")]
