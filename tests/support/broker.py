"""A broker in a process of its own, and a client that records all that it carries."""

import getpass
import json
import os
import socket
import subprocess
import sys
import threading
import uuid
from dataclasses import dataclass

import paho.mqtt.client as paho

from support.tools import find, is_listening, need, reserve_port, until


class Broker:
    """Mosquitto where it is installed, else the embedded one. It keeps nothing across restarts."""

    def __init__(self, folder):
        self._folder = folder
        self._holder = reserve_port()
        self.port = self._holder.getsockname()[1]
        self.process = None
        self._listeners = []

    def start(self, settings=None, *, embedded=False):
        """`settings` are lines of Mosquitto's config, in place of anonymous access."""
        if not embedded and (settings or find("mosquitto") or os.environ.get("CI")):
            file = self._folder / f"mosquitto-{self.port}.conf"
            file.write_text(
                f"user {getpass.getuser()}\nset_tcp_nodelay true\nmax_queued_messages 0\n"
                f"listener {self.port} 127.0.0.1\n{settings or 'allow_anonymous true'}\n"
            )
            command = [need("mosquitto"), "-c", file]
        else:
            command = [sys.executable, "-m", "sunslat.cli.demo.broker", str(self.port)]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        until(lambda: self.process.poll() is not None or is_listening(self.port), "the broker")
        assert self.process.poll() is None, "the broker did not start"
        return self

    def kill(self):
        while self._listeners:
            self._listeners.pop().close()
        if self.process:
            self.process.kill()
            self.process.wait()

    def close(self):
        self.kill()
        self._holder.close()

    def listen(self, filter="sunslat/#", prepare=None):
        """A new client. It ends with the broker."""
        self._listeners.append(Listener(self.port, filter, prepare))
        return self._listeners[-1]


@dataclass(frozen=True)
class Heard:
    topic: str
    payload: bytes
    retained: bool


class Listener:
    def __init__(self, port, filter, prepare=None, gateway="lab"):
        self.heard = []
        self.base = f"sunslat/{gateway}"
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        self.client.max_inflight_messages = 0
        subscribed = threading.Event()
        self.client.on_message = lambda _c, _u, m: self.heard.append(
            Heard(m.topic, m.payload, bool(m.retain))
        )
        self.client.on_connect = lambda client, *_: client.subscribe(filter, qos=1)
        self.client.on_subscribe = lambda *_: subscribed.set()
        if prepare:
            prepare(self.client)
        self.client.connect("127.0.0.1", port)
        self.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.client.loop_start()
        assert subscribed.wait(20), "could not subscribe"

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()

    def publish(self, topic, payload, retain=False):
        payload = json.dumps(payload) if isinstance(payload, dict) else payload
        self.client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(20)

    def payloads(self, below):
        return [each.payload for each in list(self.heard) if each.topic == f"{self.base}/{below}"]

    def objects(self, below):
        return [json.loads(payload) for payload in self.payloads(below) if payload]

    def wait_status(self, status):
        until(lambda: self.payloads("status")[-1:] == [status.encode()], f"status {status}")

    def state(self, unit="office", where=lambda state: True, seconds=40, **expected):
        """Wait until the latest state has the expected values, and return it."""

        def latest():
            return [json.loads(payload) for payload in self.payloads(f"{unit}/state")[-1:] if payload]

        def match():
            return next((s for s in latest() if expected.items() <= s.items() and where(s)), None)

        return until(match, lambda: f"a state with {expected}; the last is {latest()}", seconds)

    def command(self, payload, unit="office"):
        """Send a command and return its result."""
        if isinstance(payload, dict):
            payload = {"id": uuid.uuid4().hex, **payload}
        before = len(self.payloads(f"{unit}/result"))
        self.publish(f"{self.base}/{unit}/set", payload)

        def answer():
            results = [json.loads(each) for each in self.payloads(f"{unit}/result")[before:]]
            return next(
                (r for r in results if not isinstance(payload, dict) or r["id"] == payload["id"]), None
            )

        return until(answer, f"the result of {payload!r}")
