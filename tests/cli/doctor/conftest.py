import asyncio
import contextlib
from types import SimpleNamespace

import pytest

from sunslat.cli import installer
from sunslat.cli.doctor import machine, session
from sunslat.control.instant import Instant
from support.configs import SITE, blind
from support.cover_models import MODELS
from support.covers import cover_table
from support.links import memory_links


@pytest.fixture
def no_service(monkeypatch, tmp_path):
    monkeypatch.setattr(machine, "service_is_running", lambda: False)
    monkeypatch.setattr(installer, "CREDENTIAL", tmp_path / "stored-password")
    monkeypatch.setattr(installer, "TOKEN_CREDENTIAL", tmp_path / "stored-token")


@pytest.fixture
def virtual(monkeypatch, tmp_path, no_service):
    """Builds the model of a cover and its config. The doctor gets links in memory, and virtual time."""

    def build(kind, mechanism=None, *, keys="", cover="", address=None, more="", **settings):
        links = memory_links(lambda: Instant(1.7e9 + model.now, model.now))
        port = links.home_assistant if kind == "homeassistant" else links.broker
        model = MODELS[kind](port, mechanism, **settings)
        model.run_until(60)

        @contextlib.asynccontextmanager
        async def open_links(config):
            model.run_until(model.now + 1)
            yield links
            port._listeners.clear()

        async def sleep(seconds):
            model.run_until(model.now + seconds)
            await asyncio.sleep(0)

        monkeypatch.setattr(session, "open_links", open_links)
        monkeypatch.setattr(session, "sleep", sleep)
        path = tmp_path / "sunslat.toml"
        server = '[homeassistant]\nurl = "http://127.0.0.1:1"\ntoken = "secret"\n'
        unit = blind(simulated=False).replace("axes.tilt = { min = 0, max = 170 }", keys)
        unit += cover_table(kind, cover, name=address)
        path.write_text(SITE + server + unit + more, encoding="utf-8")
        return SimpleNamespace(model=model, links=links, path=path)

    return build
