"""Has each account's balances read now and then, and keeps its equity for reports."""

from collections.abc import Mapping

from alertbot.accounts.watched import WatchedAccount
from alertbot.model.equity import equity_of
from alertbot.model.money import Balance
from alertbot.pipeline.commits import Pipeline

LOOK_EVERY = 2.0
READ_EVERY = 900.0
# A rule about balances has them read every few seconds, which is not worth a write each time.
SAVE_AT_MOST_EVERY = 60.0


class EquityKeeper:
    """Balances that cannot be read cost only this figure."""

    def __init__(self, pipeline: Pipeline, accounts: Mapping[str, WatchedAccount]) -> None:
        self._pipeline = pipeline
        self._accounts = accounts
        # By account's id, the time of the reading that was last saved.
        self._saved: dict[str, float] = {}

    async def look(self) -> None:
        for running in self._accounts.values():
            polls = running.polls.readings(Balance)
            for poll in polls:
                if running.sight.links[poll.market].current:
                    poll.ask_every(READ_EVERY)
            # With one market's balances missing, the sum would look like a loss.
            if not polls or any(poll.trouble or not poll.read_at for poll in polls):
                continue
            account_id, read_at = running.intake.account.id, min(poll.read_at or 0 for poll in polls)
            pause = SAVE_AT_MOST_EVERY if polls[0].relied_on else 0
            if abs(read_at - self._saved.get(account_id, 0)) > pause:
                self._saved[account_id] = read_at
                balances = [balance for poll in polls for balance in poll.rows or ()]
                self._pipeline.journal.equity.note(account_id, equity_of(balances, read_at))
                self._pipeline.commit_later()
