"""OKX's limits on requests. Each call has its own, and no header tells what other programs have used."""

from alertbot import Limit, Read

WINDOW = 2
# The rest is left to the trader's own programs.
SHARE = 0.75
ALLOWED = {
    "time": 10,
    "instruments": 20,
    "config": 5,
    "positions": 10,
    "balance": 10,
    "bills": 10,
    "bills-archive": 5,
    "order": 60,
    "orders-pending": 60,
    "orders-history": 40,
    "orders-history-archive": 20,
    "fills": 60,
    "fills-history": 10,
    "order-algo": 20,
    "orders-algo-pending": 20,
    "orders-algo-history": 20,
}


def costs(read: Read) -> dict[Limit, float]:
    """A public call is counted for the IP address, and a private one for the account."""
    name = read.path.rpartition("/")[2]
    return {Limit(name, ALLOWED[name], WINDOW, share=SHARE, per_account="/public/" not in read.path): 1}
