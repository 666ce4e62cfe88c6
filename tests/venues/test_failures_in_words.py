import asyncio

import pytest

from alertbot.http_client import HttpClient, NoAnswer
from alertbot.venues.errors import Unreachable
from alertbot.venues.wire import connect
from tests.conftest import free_port


async def hang_up(reader, writer):
    await reader.readuntil(b"\r\n\r\n")
    writer.close()


@pytest.mark.parametrize(("listens", "words"), [(False, "connection refused"), (True, "the connection was cut")])
def test_a_failed_connection_is_told_without_pythons_names_or_the_query(listens, words):
    async def failures():
        async with await asyncio.start_server(hang_up, "127.0.0.1", 0) as server:
            port = server.sockets[0].getsockname()[1] if listens else free_port()
            address, client = f"127.0.0.1:{port}/?key=secret", HttpClient()
            with pytest.raises(Unreachable) as socket:
                await connect(f"ws://{address}", {})
            with pytest.raises(NoAnswer) as rest:
                await client.request("GET", f"http://{address}")
            await client.close()
        return str(socket.value), str(rest.value)

    for said in asyncio.run(failures()):
        assert said.partition("127.0.0.1: ")[2].startswith(words)
        assert "secret" not in said
