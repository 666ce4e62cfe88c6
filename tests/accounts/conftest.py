import pytest

from tests.accounts.rig import Rig


@pytest.fixture
def rig(request):
    def make(**settings):
        made = Rig(**settings)
        request.addfinalizer(made.close)
        return made

    return make
