import asyncio
import sys

import pytest

from alertbot.cli import progress


@pytest.mark.parametrize("on_a_terminal", [False, True])
def test_only_a_step_that_keeps_you_waiting_is_shown(capsys, monkeypatch, on_a_terminal):
    monkeypatch.setattr(progress, "QUIET_FOR", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: on_a_terminal)

    async def steps():
        quick, slow = asyncio.Future(), asyncio.Future()
        quick.set_result("quick")
        assert await progress.with_progress("account a", quick) == "quick"
        waiting = asyncio.create_task(progress.with_progress("account b", slow))
        while not (shown := capsys.readouterr()).err:
            await asyncio.sleep(0)
        slow.set_result("slow")
        assert await waiting == "slow"
        return shown

    shown = asyncio.run(steps())
    assert ("account b: waiting" in shown.err, "account a" in shown.err, shown.out) == (True, False, "")
    assert capsys.readouterr().err.endswith("\r\x1b[K") == on_a_terminal
