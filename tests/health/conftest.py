from tests.accounts.conftest import rig

__all__ = ["rig"]
