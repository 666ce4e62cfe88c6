import asyncio
import json
import sqlite3
import subprocess
import sys
from datetime import datetime, timedelta

import pytest
from apscheduler.schedulers import base

from alertbot.service import timers
from alertbot.service.timers import Timers


def with_timers(scenario):
    async def run():
        jobs = Timers()

        async def beat_until(condition):
            while not condition():
                jobs.check()
                await asyncio.sleep(0.005)

        try:
            await asyncio.wait_for(scenario(jobs, beat_until), 30)
        finally:
            jobs.stop()

    asyncio.run(run())


@pytest.mark.parametrize(("days", "long_runs"), [(-40, 0), (-1 / 24, 0), (40, 1), (3650, 1)])
def test_a_step_of_the_clock_neither_pauses_a_job_nor_sets_off_a_burst(days, long_runs, monkeypatch):
    class Stepped(datetime):
        @classmethod
        def now(cls, zone=None):
            return datetime.now(zone) + timedelta(days=days)

    async def scenario(jobs, beat_until):
        async def short():
            runs.append("short")

        async def long():
            runs.append("long")

        runs = []
        jobs.repeat(short, every=0.01, first=0)
        jobs.repeat(long, every=3600, first=3600)
        await beat_until(lambda: runs)
        for module in (base, timers):
            monkeypatch.setattr(module, "datetime", Stepped)
        await beat_until(lambda: runs.count("short") > 5)
        assert runs.count("long") == long_runs

    with_timers(scenario)


def test_a_crash_is_raised_but_a_fault_of_the_store_is_outlived():
    faults = [KeyError("crashed"), sqlite3.OperationalError("disk full")]

    async def scenario(jobs, beat_until):
        async def job():
            if faults:
                raise faults.pop()

        jobs.repeat(job, every=0.01, first=0)
        await beat_until(lambda: False)

    with pytest.raises(KeyError, match="crashed"):
        with_timers(scenario)


def test_a_slow_job_does_not_overlap_itself_and_is_stopped_without_a_word(caplog):
    async def scenario(jobs, beat_until):
        async def slow():
            runs.append("slow")
            try:
                await asyncio.Event().wait()
            finally:
                ended.set()

        async def quick():
            runs.append("quick")

        runs, ended = [], asyncio.Event()
        jobs.repeat(slow, every=0.01, first=0)
        jobs.repeat(quick, every=0.01, first=0)
        await beat_until(lambda: runs.count("quick") > 3)
        jobs.stop()
        await ended.wait()
        assert runs.count("slow") == 1

    with_timers(scenario)
    assert not caplog.records


def test_a_crashed_job_ends_the_service(file, tmp_path):
    (tmp_path / "r.yaml").write_text(json.dumps(file))
    program = "from alertbot.service.timekeeper import Timekeeper; from alertbot.cli import main"
    program += "; Timekeeper.tick = lambda self: {}['broken tick']; main()"
    command = [sys.executable, "-c", program, "run", "-c", tmp_path / "r.yaml", "--state-dir", tmp_path / "state"]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=30)
    assert (ended.returncode, "broken tick" in ended.stderr) == (1, True)


def test_a_job_is_brought_forward_only_while_it_has_work_and_never_overlaps_itself():
    async def scenario(jobs, beat_until):
        async def job():
            runs.append(work.pop())
            await may_end.wait()

        def has_work():
            looks.append(True)
            return bool(work)

        async def some_beats():
            enough = len(looks) + 5
            await beat_until(lambda: len(looks) > enough)

        runs, work, looks, may_end = [], [], [], asyncio.Event()
        jobs.repeat(job, every=3600, first=3600, or_when=has_work)
        await some_beats()
        work += ["second", "first"]
        await beat_until(lambda: runs)
        await some_beats()
        assert runs == ["first"]
        may_end.set()
        await beat_until(lambda: runs == ["first", "second"])
        await some_beats()

    with_timers(scenario)
