import pytest
from nightgram.releases.host import Host
from nightgram.releases.store import Store
from nightgram.storage import open_storage

from tests.storage.fixtures import *  # noqa: F403


@pytest.fixture
def store(storage):
    """In a folder, and then on SeaweedFS."""
    return Store(storage)


@pytest.fixture
def folder_store(tmp_path):
    return Store(open_storage(tmp_path / "store"))


@pytest.fixture
def to(tmp_path):
    return tmp_path / "host"


@pytest.fixture
def host(store, to):
    return Host(store.storage.location, to)
