import gc
import threading

from aiohttp import web

from alertbot.delivery.taps import Tap, tapped
from alertbot.delivery.transport import open_transports
from alertbot.testing import wait_until
from tests.delivery.made_up import ANSWER
from tests.delivery.servers import Scripted


def test_a_channel_that_is_let_go_logs_out_without_holding_up_or_joining_a_send():
    went_on, logouts = threading.Event(), []

    def answer(request):
        if request.path.endswith("/Logout"):
            logouts.append(went_on.wait(10))
        return web.json_response([]) if request.path == "/Sessions" else web.Response(body=ANSWER)

    with Scripted() as server:
        server.answer = answer
        (transport,) = open_transports(f"jellyfin://user:password@127.0.0.1:{server.port}")
        transport.send("title", "body")
        with tapped(another_send := Tap()):
            del transport
            gc.collect()
        went_on.set()
        assert (wait_until(lambda: logouts), another_send.replies) == ([True], [])
