import pytest

from sunslat.cli.commands import init


@pytest.fixture
def path(tmp_path, monkeypatch):
    """Where `init` is to write. Its hints are left out, since they simulate a year."""
    monkeypatch.setattr(init, "strategy_hints", lambda config: ())
    return tmp_path / "sunslat.toml"
