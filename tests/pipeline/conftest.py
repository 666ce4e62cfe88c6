import asyncio

import pytest

from tests.pipeline.rig import Account


@pytest.fixture
def account(tmp_path, request):
    async def build(rules):
        return Account(tmp_path, *rules)

    def make(*rules):
        runner = asyncio.Runner()
        request.addfinalizer(runner.close)
        made = runner.run(build(rules))
        request.addfinalizer(made.db.close)
        return made

    return make
