"""The balances of a spot account."""

from decimal import Decimal

from alertbot import Balance, Unreadable, amount
from alertbot_ccxt.client import Client
from alertbot_ccxt.numbers import exact
from alertbot_ccxt.profile import Section

# Kraken lists apart what earns rewards by itself, though it can be traded like the rest.
_EARNING = ".F"


async def read_balances(client: Client) -> list[Balance | Unreadable]:
    answer = exact(await client.call("fetchBalance", section=Section("spot")))
    totals: dict[str, Decimal] = {}
    free: dict[str, Decimal | None] = {}
    blind: list[Unreadable] = []
    for name, stated in answer["total"].items():
        coin = name.removesuffix(_EARNING)
        total, unused = amount(stated), amount(answer["free"].get(name))
        if total is None:
            blind.append(Unreadable(f"{client.exchange.name} states no total for {coin}"))
        elif total:
            totals[coin] = totals.get(coin, 0) + total
            so_far = free.get(coin, Decimal(0))
            free[coin] = None if unused is None or so_far is None else so_far + unused
    return [*(Balance(coin=coin, total=total, free=free[coin]) for coin, total in totals.items()), *blind]
