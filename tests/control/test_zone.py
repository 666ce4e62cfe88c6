import shutil
import subprocess
import sys
from importlib.resources import files

import pytest

from tests.helpers import settle


@pytest.mark.parametrize(("machine", "offset"), [("<-03>3", "+0000"), ("a file", "+0530")])
def test_reports_use_the_zone_of_the_alerts_where_the_machines_has_no_name(
    start, bybit, inbox, tmp_path, machine, offset
):
    if machine == "a file":
        machine = str(shutil.copy(files("tzdata") / "zoneinfo/Asia/Kolkata", tmp_path / "own_zone"))
    bot = start(env={"TZ": machine})
    settle(bybit, inbox)
    ask = "import sys, datetime, pathlib; from alertbot.control.desk import Desk; "
    ask += "print(datetime.datetime.now(Desk(pathlib.Path(sys.argv[1])).zone()).strftime('%z %Z'))"
    answer = subprocess.run([sys.executable, "-c", ask, bot.state], env={"TZ": machine}, capture_output=True, text=True)
    assert answer.stdout.split()[:1] == [offset], answer.stderr
    assert f" {answer.stdout.split()[1]} " in inbox.messages[0].body
