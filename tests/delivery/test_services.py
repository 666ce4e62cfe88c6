"""What each described service is sent, and what its answers are taken to mean."""

import gzip
import html
import json
import socketserver
import threading
from base64 import b64encode
from contextlib import suppress
from urllib.parse import parse_qs

import pytest
import requests
from aiohttp import web
from aiosmtpd.controller import Controller

from alertbot.config.load import load
from alertbot.delivery.connection import LONGEST_REPLY
from alertbot.delivery.letter import MARKS, Letter
from alertbot.delivery.taps import Tap, tapped
from alertbot.delivery.transport import open_transports
from alertbot.model.alert import Table
from alertbot.registry import Registry
from tests.certificates import make_authority
from tests.conftest import MailServer, free_port
from tests.delivery.servers import Scripted, hang_up
from tests.helpers import HEAD, cli

SERVICES = ["telegram", "slack", "discord", "pushover", "ntfy", "gotify", "matrix", "webhook"]


@pytest.fixture
def server():
    with Scripted() as scripted:
        yield scripted


def test_urgent_ordinary_and_silent_alerts_get_each_services_own_priority(server):
    readers = {
        "ntfy": (lambda: server.requests[-1][1].get("X-Priority"), ["max", None, "low"]),
        "gotify": (lambda: server.last["priority"], [8, 5, 3]),
        "pushover": (lambda: parse_qs(server.last)["priority"][0], ["1", "0", "-1"]),
        "telegram": (lambda: server.last["disable_notification"], [False, False, True]),
        "discord": (lambda: server.last.get("flags"), [None, None, 4096]),
        "matrix": (lambda: server.last["msgtype"], ["m.text", "m.text", "m.notice"]),
    }
    for service, (read, expected) in readers.items():
        transport, seen = server.open(service), []
        for letter in (Letter("t", "b", urgent=True), Letter("t", "b"), Letter("t", "b", silent=True)):
            assert transport.deliver(letter).verdict == "sent"
            seen.append(read())
        assert seen == expected, service


def test_each_tone_has_its_emoji_and_colour_and_a_webhook_keeps_the_plain_title(server):
    colours = set()
    for tone, mark in MARKS.items():
        for service in SERVICES:
            server.open(service).deliver(Letter("Title", "body", tone))
            shown = parse_qs(server.last) if service == "pushover" else server.last
            assert (mark in json.dumps(shown, ensure_ascii=False)) == (service != "webhook")
            if service == "slack":
                assert server.last["text"] == f"{mark} Title"
                colours.add(server.last["attachments"][0]["color"])
    assert len(colours) == len(MARKS) - 1, "a buy and a sale without a result share one"


def test_outside_text_calls_nobody_and_is_no_markup(server):
    text = "@everyone <@&1> @room **b** [x](y) <i>"
    server.open("discord").send(text, text)
    assert server.last["allowed_mentions"] == {"parse": []}
    assert (
        server.last["embeds"][0]["description"]
        == "@\u200beveryone \\<@&1\\> @\u200broom \\*\\*b\\*\\* \\[x\\](y) \\<i\\>"
    )
    server.open("discord", "?ping=<@7>").send(text, text)
    assert server.last["allowed_mentions"] == {"parse": [], "users": ["7"], "roles": []}
    server.open("matrix").send(text, text)
    assert (server.last["m.mentions"], "<i>" in server.last["formatted_body"]) == ({}, False)
    server.open("telegram").send(text, text)
    assert server.last["text"] == f"🔔 <b>{html.escape(text)}</b>\n{html.escape(text)}"


def test_matrix_repeats_a_transaction_id_only_for_a_retry(server):
    transport, first = server.open("matrix"), Letter("t", "one")
    for letter in (first, first, Letter("t", "two")):
        transport.deliver(letter)
    paths = [path for path, _, _ in server.requests if "/send/" in path]
    assert paths[0] == paths[1] != paths[2]


@pytest.mark.parametrize(
    ("service", "status", "body", "verdict", "words", "wait"),
    [
        ("discord", 429, {"retry_after": 125}, "retry", "429", 125),
        ("matrix", 429, {"retry_after_ms": 2500}, "retry", "429", 2.5),
        ("telegram", 400, {"parameters": {"migrate_to_chat_id": -1009}}, "park", "new id is -1009", None),
        ("telegram", 403, {"description": "Forbidden: bot was blocked by the user"}, "park", "start the bot", None),
        ("telegram", 200, {"ok": False, "description": "Bad Gateway"}, "retry", "Bad Gateway", None),
        ("slack", 200, {"ok": False, "error": "not_in_channel"}, "park", "invite the app", None),
        ("ntfy", 429, {"error": "limit reached: daily message quota reached"}, "retry", "quota is used up", None),
        ("pushover", 200, {"status": 1, "info": "no active devices to send to"}, "park", "no active devices", None),
        ("pushover", 429, {}, "park", "quota is used up", None),
        ("pushover", 400, {"user": "invalid", "errors": ["user key is invalid"]}, "park", "user key is invalid", None),
        ("gotify", 401, {"error": "Unauthorized"}, "park", "check the token", None),
        ("webhook", 403, {}, "refused", "403", None),
    ],
)
def test_a_refusal_names_cause_and_remedy_after_one_request(server, service, status, body, verdict, words, wait):
    server.answer = lambda request: web.json_response(body, status=status)
    outcome = server.open(service).send("t", "b")
    assert (outcome.verdict, words in outcome.reason, outcome.retry_after) == (verdict, True, wait), outcome
    assert len(server.requests) == 1


@pytest.mark.parametrize("status", [301, 302, 303, 307, 308])
def test_a_redirect_counts_only_if_it_keeps_the_body(server, status):
    moved = {"status": status, "headers": {"Location": "/new"}}
    server.answer = lambda request: web.Response(**moved if request.path == "/hook" else {})
    outcome = server.open("webhook").send("t", "b")
    arrived = [body["message"] for path, _, body in server.requests if path == "/new"]
    assert (outcome.verdict, arrived) == (("sent", ["b"]) if status > 303 else ("park", []))


def test_redirects_without_end_park_the_channel(server):
    server.answer = lambda request: web.Response(status=307, headers={"Location": "/hook"})
    outcome = server.open("webhook").send("t", "b")
    assert (outcome.verdict, "redirects" in outcome.reason, len(server.requests)) == ("park", True, 6)


def test_a_request_that_was_written_may_have_arrived_and_one_that_was_not_has_not(server):
    server.answer = hang_up
    assert server.open("webhook").send("t", "b").verdict == "unanswered"
    assert open_transports(f"json://127.0.0.1:{free_port()}")[0].send("t", "b").verdict == "retry"
    assert open_transports(f"jsons://127.0.0.1:{server.port}")[0].send("t", "b").verdict == "retry"


@pytest.mark.parametrize(("status", "verdict"), [(200, "sent"), (401, "park")])
def test_a_plugin_that_sends_through_a_session_is_seen(server, monkeypatch, status, verdict):
    monkeypatch.setattr(requests, "post", requests.Session().post)
    server.answer = lambda request: web.Response(status=status)
    assert server.open("webhook").deliver(Letter("t", "b", alerts=[{"rule": "r"}])).verdict == verdict
    assert (len(server.requests), server.last["rule"]) == (1, "r")


def test_success_with_no_traffic_seen_is_unanswered(server):
    transport = server.open("webhook")
    transport.service.plugin.send = lambda *arguments, **named: True
    assert transport.send("t", "b").verdict == "unanswered"


def test_a_reply_is_read_only_up_to_a_limit(server):
    packed = gzip.compress(b"x" * 10 * LONGEST_REPLY, 1)
    server.answer = lambda request: web.Response(body=packed, headers={"Content-Encoding": "gzip"})
    with tapped(Tap()):
        assert len(requests.get(server.url).content) == LONGEST_REPLY
    assert server.open("webhook").send("t", "b").verdict == "sent"


@pytest.mark.parametrize("framing", [b"Content-Length: 999\r\n\r\nx", b"Transfer-Encoding: chunked\r\n\r\n1\r\nx\r\n"])
def test_a_reply_that_never_ends_is_read_only_for_a_time(monkeypatch, framing):
    class Endless(socketserver.BaseRequestHandler):
        def handle(self):
            self.request.recv(65536)
            self.request.sendall(b"HTTP/1.1 200 OK\r\n" + framing)
            while self.request.recv(65536):
                pass

    monkeypatch.setattr("alertbot.delivery.connection.LONGEST_READING", 0)
    with socketserver.TCPServer(("127.0.0.1", 0), Endless) as endless, tapped(Tap()):
        threading.Thread(target=endless.handle_request, daemon=True).start()
        assert requests.get(f"http://127.0.0.1:{endless.server_address[1]}", timeout=10).content == b"x"


@pytest.mark.parametrize("scheme", ["json", "form", "xml"])
def test_a_webhook_is_asked_only_for_its_status(server, scheme):
    server.answer = lambda request: web.json_response({"ok": False})
    assert open_transports(f"{scheme}://127.0.0.1:{server.port}")[0].send("t", "b").verdict == "sent"


@pytest.mark.parametrize(
    ("url", "good", "bad"),
    [
        ("synology://127.0.0.1/token", {"success": True}, {"success": False, "error": {"errors": "nobody"}}),
        ("gotify://127.0.0.1/token", {"id": 1}, {"ok": False, "error": "nobody"}),
        ("pushdeer://key", {"code": 0}, {"code": 80501, "error": "nobody"}),
        ("dingtalk://12345678", {"errcode": 0}, {"errcode": 310000, "errmsg": "nobody"}),
        ("wecombot://botkey", {"errcode": 0}, {"errcode": 93000, "errmsg": "nobody"}),
        ("feishu://abc123", {"code": 0}, {"code": 19024, "msg": "nobody"}),
        ("lark://abcd-1234", {"code": 0}, {"code": 19024, "msg": "nobody"}),
        (f"join://{'a' * 32}", {"success": True}, {"success": False, "errorMessage": "nobody"}),
        ("onesignal://app@key/@user", {"id": "1", "errors": ["some"]}, {"id": "", "errors": ["nobody"]}),
        (
            "nexmo://key:secret@15551230000/15551230001",
            {"messages": [{"status": "0"}]},
            {"messages": [{"status": "9", "error-text": "nobody"}]},
        ),
    ],
)
def test_a_refusal_inside_a_200_is_no_delivery(server, monkeypatch, url, good, bad):
    monkeypatch.setattr(requests, "post", lambda address, **named: requests.request("POST", server.url, **named))
    (transport,) = open_transports(url)
    server.answer = lambda request: web.json_response(good)
    assert transport.send("t", "b").verdict == "sent"
    server.answer = lambda request: web.json_response(bad)
    outcome = transport.send("t", "b")
    assert (outcome.verdict, "nobody" in outcome.reason) == ("refused", True)


@pytest.mark.parametrize(
    ("url", "reply"),
    [
        ("dingtalk://12345678", {"errcode": 130101}),
        ("dingtalk://12345678", {"errcode": 410100}),
        ("wecombot://botkey", {"errcode": 45009}),
        ("feishu://abc123", {"code": 11232}),
        ("lark://abcd-1234", {"code": 11232}),
        ("nexmo://key:secret@15551230000/15551230001", {"messages": [{"status": "1"}]}),
    ],
)
def test_too_fast_inside_a_200_is_not_held_against_the_message(server, monkeypatch, url, reply):
    monkeypatch.setattr(requests, "post", lambda address, **named: requests.request("POST", server.url, **named))
    server.answer = lambda request: web.json_response(reply)
    assert open_transports(url)[0].send("t", "b").verdict == "retry"


def test_only_a_copy_of_a_mail_has_its_message_id(mail):
    for key, tone in (("1", "info"), ("1", "danger"), ("2", "info")):
        open_transports(mail.url)[0].deliver(Letter("t", "b", tone=tone, key=key))
    first, copy, other = (message["Message-ID"].strip() for message in mail.messages)
    assert first == copy != other


@pytest.mark.parametrize("status", [502, 504])
@pytest.mark.parametrize(("slow_after", "verdict"), [(0, "unanswered"), (600, "retry")])
def test_a_slow_receiver_that_is_cut_off_may_have_the_message(server, monkeypatch, status, slow_after, verdict):
    monkeypatch.setattr("alertbot.delivery.replies.SLOW_AFTER", slow_after)
    server.answer = lambda request: web.Response(status=status)
    assert server.open("webhook").send("t", "b").verdict == verdict


@pytest.mark.parametrize(
    ("service", "status", "verdict"),
    [("webhook", 200, "sent"), ("slack", 200, "unanswered"), ("webhook", 503, "retry")],
)
def test_an_answer_that_breaks_off_is_judged_by_its_status(server, service, status, verdict):
    server.answer = lambda request: hang_up(request, b"HTTP/1.1 %d X\r\nContent-Length: 99\r\n\r\nok" % status)
    assert (server.open(service).send("t", "b").verdict, len(server.requests)) == (verdict, 1)


def test_a_mail_server_that_hangs_up_after_the_text_may_have_it():
    class HangingUp:
        async def handle_DATA(self, server, session, envelope):
            server.transport.abort()
            return "250 OK"

    controller = Controller(HangingUp(), "127.0.0.1", free_port(), server_hostname="t")
    controller.start()
    try:
        (transport,) = open_transports(f"mailto://127.0.0.1:{controller.port}?from=b@example.test&to=m@example.test")
        assert transport.send("t", "b").verdict == "unanswered"
    finally:
        controller.stop()


def test_a_web_page_is_no_answer_from_an_api(server):
    server.answer = lambda request: web.Response(text="<html>Sign in</html>", content_type="text/html")
    assert {server.open(service).send("t", "b").verdict for service in ("telegram", "ntfy", "discord")} == {"retry"}


def test_a_slow_receiver_is_given_longer(server):
    server.delay, transport = 0.3, server.open("webhook", "?rto=0.05")
    verdicts = [transport.send("t", "b").verdict for _ in range(5)]
    assert (verdicts[0], verdicts[-1]) == ("unanswered", "sent")


def test_starttls_missing_or_demanded_is_named(mail):
    missing = open_transports(mail.url.replace("mailto:", "mailtos:"))[0].send("t", "b")
    mail.answer = "530 5.7.0 Must issue a STARTTLS command first"
    demanded = open_transports(mail.url)[0].send("t", "b")
    assert (missing.verdict, "does not offer STARTTLS" in missing.reason) == ("park", True)
    assert (demanded.verdict, "write mailtos://" in demanded.reason) == ("park", True)


def test_cc_and_bcc_get_messages_of_their_own(mail):
    for transport in open_transports(f"{mail.url}&cc=cc@example.test&bcc=bcc@example.test,me@example.test"):
        transport.send("t", "b")
    assert [(m["To"], m["Cc"]) for m in mail.messages] == [(f"{n}@example.test", None) for n in ("me", "bcc", "cc")]


def test_a_table_goes_by_email_beside_the_plain_text(mail):
    table = Table("Today", ("Symbol",), [("<b>X",)], [("Total",)], ["a & b"])
    open_transports(mail.url)[0].deliver(Letter("Digest é", "plain <b>", table=table))
    plain, page = (mail.messages[0].get_body((kind,)).get_content() for kind in ("plain", "html"))
    assert (mail.messages[0]["Subject"], plain) == ("Digest é", "plain <b>")
    assert ("&lt;b&gt;X</td>" in page, "Total</th>" in page, "a &amp; b" in page) == (True, True, True)


@pytest.mark.parametrize("form", ["{user}:${{PASSWORD}}@{host}?", "{host}?user={user}&pass=${{PASSWORD}}&"])
@pytest.mark.parametrize("password", ["a b#c@d/e${f}g", "x:y?z&w=+;%", "done%40already"])
def test_any_password_in_a_variable_reaches_the_server(tmp_path, monkeypatch, form, password):
    handler, logins = MailServer(), []

    def accept(mechanism, login, given):
        logins.append((login.decode(), given.decode()))
        return True

    port = free_port()
    controller = Controller(
        handler, "127.0.0.1", port, server_hostname="t", auth_callback=accept, auth_require_tls=False
    )
    controller.start()
    monkeypatch.setenv("PASSWORD", password)
    url = "mailto://" + form.format(user="bot", host=f"127.0.0.1:{port}") + "from=b@example.test&to=me@example.test"
    (tmp_path / "r.yaml").write_text(f'{HEAD}  mail: "{url}&mode=insecure"\nrules: [{{when: fill}}]')
    try:
        (transport,) = load(tmp_path / "r.yaml", Registry(), need_secrets=False).config.channels["mail"].transports
        assert transport.send("t", "b").verdict == "sent"
    finally:
        controller.stop()
    assert logins == [("bot", password.replace("%40", "@"))]


def test_any_header_in_a_variable_reaches_the_server(tmp_path, monkeypatch, server):
    monkeypatch.setenv("SIGNATURE", signature := "a b#c&d=e+/%")
    url = f"json://127.0.0.1:{server.port}/?+X-Signature=${{SIGNATURE}}"
    (tmp_path / "r.yaml").write_text(f'{HEAD}  signed: "{url}"\nrules: [{{when: fill}}]')
    (transport,) = load(tmp_path / "r.yaml", Registry(), need_secrets=False).config.channels["signed"].transports
    transport.send("t", "b")
    assert server.requests[0][1]["X-Signature"] == signature


def test_a_variable_that_breaks_its_url_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("TOKEN", "two words")
    (tmp_path / "r.yaml").write_text(HEAD + '  phone: "tgram://${TOKEN}/42"\nrules: [{when: fill}]')
    output = cli("check", "-c", tmp_path / "r.yaml").output
    assert ("check the value of ${TOKEN}" in output, "two words" in output) == (True, False)


def test_a_matrix_room_id_without_a_server_is_asked_for_as_it_is(server):
    room = "!" + "aB3_-" * 8 + "xyz"
    open_transports(f"matrix://syt_token@127.0.0.1:{server.port}/{room}")[0].send("t", "b")
    assert [path.rpartition("/")[2] for path, _, _ in server.requests if "/join/" in path] == [room]


def test_an_untrusted_certificate_is_named_by_web_and_mail(tmp_path, monkeypatch):
    monkeypatch.delenv("REQUESTS_CA_BUNDLE", raising=False)
    authority, port = make_authority(tmp_path), free_port()

    class Tunnel(socketserver.StreamRequestHandler):
        def handle(self):
            while self.rfile.readline().strip():
                pass
            self.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
            with suppress(OSError):
                authority.server.wrap_socket(self.request, server_side=True)

    controller = Controller(MailServer(), "127.0.0.1", port, server_hostname="t", ssl_context=authority.server)
    controller.start()
    urls = [f"jsons://127.0.0.1:{port}", f"mailtos://127.0.0.1:{port}?mode=ssl&from=b@example.test&to=m@example.test"]
    try:
        reasons = [open_transports(url)[0].send("t", "b").reason for url in urls]
        with socketserver.TCPServer(("127.0.0.1", 0), Tunnel) as proxy:
            threading.Thread(target=proxy.handle_request, daemon=True).start()
            address = f"http://127.0.0.1:{proxy.server_address[1]}"
            monkeypatch.setattr("alertbot.delivery.connection.proxy_for", lambda origin: address)
            reasons.append(open_transports(urls[0])[0].send("t", "b").reason)
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(authority.file))
        assert open_transports(urls[1])[0].send("t", "b").verdict == "sent"
    finally:
        controller.stop()
    assert all("certificate is not trusted" in reason and "SSL_CERT_FILE" in reason for reason in reasons), reasons


@pytest.mark.parametrize(
    ("scheme", "proxy", "words"),
    [
        ("json", "http", "user name or password"),
        ("jsons", "http", "user name or password"),
        ("json", "socks5", "SOCKS"),
    ],
)
def test_what_is_wrong_with_a_proxy_is_named(monkeypatch, scheme, proxy, words):
    class Refusing(socketserver.StreamRequestHandler):
        def handle(self):
            while self.rfile.readline().strip():
                pass
            self.wfile.write(b"HTTP/1.1 407 No\r\nContent-Length: 0\r\n\r\n")
            self.rfile.read()

    with socketserver.TCPServer(("127.0.0.1", 0), Refusing) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address = f"{proxy}://me:wrong@127.0.0.1:{server.server_address[1]}"
        monkeypatch.setattr("alertbot.delivery.connection.proxy_for", lambda origin: address)
        outcome = open_transports(f"{scheme}://127.0.0.1:{free_port()}")[0].send("t", "b")
        server.shutdown()
    assert (outcome.verdict, words in outcome.reason) == ("retry", True), outcome


def test_doctor_really_sends_when_a_secret_holds_a_variables_sign(tmp_path, monkeypatch, server, bybit):
    monkeypatch.setenv("PASSWORD", "a${b}")
    channels = {"hook": f"json://me:${{PASSWORD}}@127.0.0.1:{server.port}/"}
    file = {"accounts": {"main": bybit.account()}, "channels": channels, "rules": [{"when": "fill"}]}
    (tmp_path / "r.yaml").write_text(json.dumps(file))
    assert "a test message was sent" in cli("doctor", "-c", tmp_path / "r.yaml", "--send").stdout
    assert [headers["Authorization"] for _, headers, _ in server.requests] == [
        f"Basic {b64encode(b'me:a${b}').decode()}"
    ]
