"""States that an outage holds back."""

import asyncio

from sunslat.config.service.mqtt import MqttTable
from sunslat.service.eventloop import cancel
from sunslat.service.mqtt import history
from sunslat.service.mqtt.history import History
from sunslat.service.mqtt.link import MqttLink
from sunslat.storage.database import Database


class RecordingLink(MqttLink):
    connected = False

    def __init__(self):
        super().__init__(MqttTable(gateway="lab"))
        self.sent, self.done = [], asyncio.Event()

    async def publish_all(self, messages):
        self.sent += messages
        if self.sent[-1][1] == "last":
            self.done.set()


async def test_history_keeps_what_the_broker_never_confirmed_within_its_bound(tmp_path, monkeypatch):
    monkeypatch.setattr(history, "PAUSE", 0)
    with Database(tmp_path) as database:
        link = RecordingLink()
        kept = History(link, database)
        kept.keep_for(250 / history.STATES_A_DAY, units=1)
        for state in ("confirmed", "in flight"):
            kept.note("topic", "office", state)
        link.on_delivered[0]("topic", "confirmed")
        link.lost = True
        link.on_lost[0]()
        assert kept.held == 1
        for n in range(399):
            kept.note("topic", "office", str(n))
        await kept.save()
        assert (kept.held, kept.dropped) == (200, 200)

        kept.note("topic", "office", "last")
        link.connected = True
        sending = asyncio.create_task(kept.run())
        await asyncio.wait_for(link.done.wait(), 20)
        await cancel(sending)
    assert link.sent == [("sunslat/lab/office/history", str(n)) for n in [*range(199, 399), "last"]]
