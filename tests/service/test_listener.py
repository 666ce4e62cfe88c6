import socket

import requests

from tests.helpers import mentions


def test_an_address_that_was_taken_at_the_start_is_served_once_it_is_free(file, start, inbox):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        file["http"] = {"port": port}
        start()
        inbox.wait_for("The HTTP listener is off")
    inbox.wait_for("The HTTP listener is on again")
    assert "listener" not in requests.get(f"http://127.0.0.1:{port}/healthz", timeout=30).text
    assert mentions(inbox, "listener is off") == 1
