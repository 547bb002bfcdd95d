import socket

import pytest
from nightgram.deploy.stack.home import HOST, SECRETS, Home, free_port
from nightgram.errors import StorageError


def secrets_of(home):
    environment = home.environment("workspace", 1, scheduled=False)
    return {home.password, *(environment[name] for name in SECRETS)}


def test_secrets_are_private_lasting_and_unlike_any_other_homes(tmp_path):
    first = secrets_of(Home(tmp_path / "a"))
    assert len(first) == 4
    assert secrets_of(Home(tmp_path / "a")) == first
    assert not secrets_of(Home(tmp_path / "b")) & first
    assert {path.stat().st_mode & 0o777 for path in (tmp_path / "a").iterdir()} == {0o600}


@pytest.mark.parametrize(
    ("content", "advice"), [("{", "Delete it"), ("[]", "Delete it"), ('{"format": 2}', "Upgrade")]
)
def test_unreadable_secrets_are_refused_with_advice(tmp_path, content, advice):
    (tmp_path / "secrets.json").write_text(content)
    with pytest.raises(StorageError, match=advice):
        Home(tmp_path)


def test_another_installations_database_is_never_inherited(tmp_path, monkeypatch):
    monkeypatch.setenv("AIRFLOW__DATABASE__SQL_ALCHEMY_CONN", "sqlite:////production.db")
    monkeypatch.setenv("AWS_PROFILE", "news")
    environment = Home(tmp_path).environment("workspace", 1, scheduled=False)
    assert "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN" not in environment
    assert environment["AWS_PROFILE"] == "news"


def test_the_preferred_port_is_taken_only_when_free():
    with socket.create_server((HOST, 0)) as server:
        port = server.getsockname()[1]
        assert free_port(port) != port
    assert free_port(port) == port
