"""A simulated Bybit and Telegram to try the commands against: python -m alertbot_bybit.rehearsal"""

import shlex
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from alertbot.testing.telegram import TelegramSimulator
from alertbot_bybit.simulator import BybitSimulator

FILL_EVERY = 10


def introduce(venue: BybitSimulator, telegram: TelegramSimulator) -> None:
    """What is printed is a rules file, so all else in it is a comment."""
    account, alertbot = venue.account(), shlex.quote(str(Path(sys.executable).with_name("alertbot")))
    addresses = f"--ws-url {account['ws_url']} --rest-url {account['rest_url']} --api-url {telegram.url}"
    print("# For the guided start, run this in another terminal, and choose bybit and Telegram:")
    print(f"#   {alertbot} init rehearsal {addresses}")
    print(f"# API key:    {account['api_key']}\n# API secret: {account['api_secret']}\n# Bot token:  {telegram.token}")
    print("# This terminal is your phone: a line typed here is sent to the bot, and its messages show here.\n#")
    print("# Or save the following as rehearsal.yaml, and run:")
    print(f"#   {alertbot} run -c rehearsal.yaml --state-dir rehearsal-state")
    print("accounts:\n  main:", *(f"    {key}: {value}" for key, value in account.items()), sep="\n")
    print("channels:\n  phone:", *(f"    {key}: {value}" for key, value in telegram.telegram().items()), sep="\n")
    print(f"  hook: {telegram.webhook()}\nrules:\n  - when: fill\n", flush=True)


def pass_on_typing(telegram: TelegramSimulator) -> None:
    # Unbuffered, because a buffer that is being read would hold up the interpreter's exit.
    with suppress(OSError), open(0, "rb", buffering=0, closefd=False) as keyboard:
        for line in keyboard:
            if text := line.decode(errors="replace").strip():
                telegram.write(text)


def rehearse(venue: BybitSimulator, telegram: TelegramSimulator) -> None:
    introduce(venue, telegram)
    # In the background, reading the terminal then fails, where it would stop the whole process.
    signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    threading.Thread(target=pass_on_typing, args=[telegram], daemon=True).start()
    shown, next_fill = 0, time.monotonic() + FILL_EVERY
    while True:
        if time.monotonic() >= next_fill:
            next_fill += FILL_EVERY
            venue.fill(venue.place(quantity="0.2"))
        for message in telegram.messages[shown:]:
            shown += 1
            channel = "hook" if message.path == "/hook" else "phone"
            print(*(f"# {line}" for line in f"[{channel}] {message.text}".splitlines()), "", sep="\n", flush=True)
        time.sleep(0.1)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt), BybitSimulator() as venue, TelegramSimulator() as telegram:
        rehearse(venue, telegram)
