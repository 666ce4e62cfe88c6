"""Every service that Apprise knows, through a catch-all on loopback."""

import base64
import json
import re
import subprocess
import sys
from urllib.parse import parse_qs

import pytest

from tests.delivery.walk import TEXTS
from tests.helpers import HEAD, ROOT, cli

# The catch-all cannot answer their login or lookup, so they never come to the message.
NEED_A_REAL_ANSWER = {"BlueSky", "Emby", "Jellyfin", "LFGAlarm", "Office365", "SNS", "Taskade", "Teltonika", "Twist"}
_ID = re.compile(r"[0-9a-f]{8}-[0-9a-f-]{27}|\b[0-9a-f]{32}\b")


@pytest.fixture(scope="module")
def walk():
    done = subprocess.run([sys.executable, "-m", "tests.delivery.walk"], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def by_http(walk):
    return {name: result for name, result in walk.items() if "sends" in result}


def text_of(send):
    mails = [mail for each in send["requests"] for mail in parse_qs(each["body"]).get("RawMessage.Data", ())]
    return json.dumps(send["requests"]) + "".join(base64.b64decode(mail).decode() for mail in mails)


def test_check_passes_or_gives_a_reason_for_every_service(walk, tmp_path):
    made = {name: result for name, result in walk.items() if "url" in result}
    assert len(made) > 160

    def check(names):
        channels = "".join(f"  {name}: {json.dumps(made[name]['url'])}\n" for name in names)
        (tmp_path / "r.yaml").write_text(f"{HEAD}{channels}rules: [{{when: fill}}]")
        return cli("check", "-c", tmp_path / "r.yaml")

    refused = [name for name, result in made.items() if "refusal" in result]
    passing = check(made.keys() - refused)
    assert passing.exit_code == 0, passing.output
    assert check(refused).output.count("needs another package") == len(refused)


def test_two_alerts_both_arrive_and_nothing_else_counts_as_sent(by_http):
    whole = set()
    for name, result in by_http.items():
        arrived = [
            all(word in text_of(send) for word in text) for send, text in zip(result["sends"], TEXTS, strict=True)
        ]
        if all(arrived):
            whole.add(name)
        else:
            assert [send["verdict"] for send in result["sends"]].count("sent") == 0, name
    assert by_http.keys() - whole <= NEED_A_REAL_ANSWER
    assert len(whole) > 150


def test_no_id_is_used_twice(by_http):
    for name, result in by_http.items():
        first, second = (send["requests"][-1] if send["requests"] else None for send in result["sends"])
        if first and second and name not in NEED_A_REAL_ANSWER:
            for request in (first, second):
                request["headers"].pop("X-Apprise-ID", None)  # It names the sender, not the message.
            shared = set(_ID.findall(json.dumps(first))) & set(_ID.findall(json.dumps(second)))
            assert {each for each in shared if each not in result["url"]} == set(), name
    assert len({send["requests"][-1]["url"] for send in by_http["Matrix"]["sends"]}) == 2


def test_a_failure_is_never_sent_retried_or_slept_on(by_http):
    for name, result in by_http.items():
        assert result["slept"] == 0, name
        for send in result["failures"]:
            requests = [(each["url"], each["body"]) for each in send["requests"]]
            assert (send["verdict"] != "sent", len(set(requests))) == (True, len(requests)), name


def test_two_recipients_get_two_queues(walk):
    queues = {name: result["queues"] for name, result in walk.items() if "queues" in result}
    assert (len(queues) > 90, set(queues.values())) == (True, {2})
