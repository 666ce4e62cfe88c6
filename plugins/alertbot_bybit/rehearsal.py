"""A simulated Bybit and Telegram to try the commands against: python -m alertbot_bybit.rehearsal"""

import time
from contextlib import suppress

from alertbot.testing import Receiver
from alertbot_bybit.simulator import BybitSimulator

FILL_EVERY = 10


def rehearse(venue: BybitSimulator, inbox: Receiver) -> None:
    print("# Save this as rehearsal.yaml. Then, in another terminal:")
    print("#   alertbot run -c rehearsal.yaml --state-dir rehearsal-state")
    print("accounts:\n  main:", *(f"    {key}: {value}" for key, value in venue.account().items()), sep="\n")
    print("channels:\n  phone:", *(f"    {key}: {value}" for key, value in inbox.telegram().items()), sep="\n")
    print(f"  hook: {inbox.webhook()}\nrules:\n  - when: fill\n", flush=True)
    shown, next_fill = 0, time.monotonic() + FILL_EVERY
    while True:
        if time.monotonic() >= next_fill:
            next_fill += FILL_EVERY
            venue.fill(venue.place(quantity="0.2"))
        for message in inbox.messages[shown:]:
            shown += 1
            channel = "hook" if message.path == "/hook" else "phone"
            print(*(f"# {line}" for line in f"[{channel}] {message.text}".splitlines()), "", sep="\n", flush=True)
        time.sleep(0.1)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt), BybitSimulator() as venue, Receiver() as inbox:
        rehearse(venue, inbox)
