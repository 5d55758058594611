"""What the daemon costs: real processes on the virtual rig, against Mosquitto on loopback.

Give the names of parts to run only those. With MQTT_IO set to the Python of an environment that has mqtt-io,
memory is also given as a ratio to that daemon, idle.
"""

import contextlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from support.broker import Broker, Listener
from support.configs import blind
from support.daemon import Daemon
from support.tools import until

MORNING = "2024-07-20T10:00:00+02:00"


def varied_blind(number: int) -> str:
    """Each faces its own way, from east to west, and has a window of its own size."""
    width, height = 0.8 + 0.1 * (number % 16), 1.0 + 0.1 * (number // 16)
    return (
        f"[units.u{number}]\nazimuth = {90 + number * 67 % 181}\nelements = {{ height = 0.05 }}\n"
        f"frame = {{ width = {width:.1f}, height = {height:.1f}, recess = 0.03 }}\n"
        f"simulated = {{ seed = {number} }}\n"
    )


@contextlib.contextmanager
def gateways(
    counts: list[int], keys: str = "", varied: bool = False, **options: object
) -> Iterator[tuple[Broker, list[Daemon]]]:
    """A broker, and a configured daemon for each count of blinds."""
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        broker = stack.enter_context(contextlib.closing(Broker(Path(folder)))).start()
        daemons = []
        for n, count in enumerate(counts):
            Path(folder, str(n)).mkdir()
            daemon = stack.enter_context(contextlib.closing(Daemon(Path(folder, str(n)), broker.port)))
            units = "".join(
                varied_blind(unit) if varied else blind(f"u{unit}", keys) for unit in range(count)
            )
            daemons.append(daemon.configure(units, gateway=f"g{n}", **{"start": MORNING, **options}))
        yield broker, daemons


def cpu_seconds(daemon: Daemon) -> float:
    fields = Path(f"/proc/{daemon.process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def cpu_share(daemon: Daemon, seconds: float) -> float:
    """The share of one core that the daemon uses over the next `seconds`."""
    before = cpu_seconds(daemon)
    time.sleep(seconds)
    return (cpu_seconds(daemon) - before) / seconds


def seconds_to_answers(mqtt: Listener, topic: str, tilt: int, expected: int) -> float:
    """The time from publishing a command until `expected` results have come."""
    results, done = [], threading.Event()

    def on_result(_client: object, _data: object, message: object) -> None:
        results.append(message.payload)
        if len(results) == expected:
            done.set()

    mqtt.client.on_message = on_result
    began = time.perf_counter()
    mqtt.client.publish(topic, json.dumps({"tilt": tilt}), qos=1)
    assert done.wait(60), f"only {len(results)} of {expected} answered"
    seconds = time.perf_counter() - began
    assert all(json.loads(result)["ok"] for result in results)
    return seconds


def peer_memory(broker: Broker, folder: Path) -> float | None:
    """The resident MiB of an idle mqtt-io; None unless MQTT_IO is set."""
    if not (python := os.environ.get("MQTT_IO")):
        return None
    (folder / "peer.yml").write_text(
        f"mqtt: {{host: 127.0.0.1, port: {broker.port}, topic_prefix: peer}}\n"
        "gpio_modules: [{name: mock, module: mock}]\ndigital_outputs: [{name: out, module: mock, pin: 1}]\n"
    )
    peer, mqtt = Daemon(folder, broker.port), broker.listen("peer/status")
    with contextlib.closing(peer):
        peer.process = subprocess.Popen(
            [python, "-m", "mqtt_io", folder / "peer.yml"], stderr=subprocess.DEVNULL
        )
        until(lambda: mqtt.heard, "mqtt-io")
        time.sleep(2)
        return peer.memory_mib()


def one_blind() -> None:
    with gateways([1]) as (broker, (daemon,)):
        starts = []
        for _ in range(5):
            daemon.kill()
            began = time.perf_counter()
            daemon.start()
            starts.append(time.perf_counter() - began)
        print(f"ready, median of 5: {statistics.median(starts):.2f} s")
        time.sleep(20)
        daemon.get("/metrics")
        print(f"CPU, tracking for 120 s: {cpu_share(daemon, 120):.2%} of a core")
        print(f"resident: {daemon.memory_mib():.1f} MiB, at most {daemon.memory_mib('VmHWM'):.1f}")
        if peer := peer_memory(broker, daemon.folder):
            print(f"idle mqtt-io: {peer:.1f} MiB; ratio {daemon.memory_mib() / peer:.2f}")
        began = time.perf_counter()
        assert daemon.stop() == 0
        print(f"SIGTERM to exit: {time.perf_counter() - began:.2f} s")


def latency() -> None:
    for count, keys in ((1, ""), (64, 'strategy = "optimal"')):
        with gateways([count], keys) as (broker, (daemon,)):
            mqtt = broker.listen("sunslat/+/+/result")
            daemon.start().wait_log("connected to")
            times = []
            for n in range(300):
                times.append(seconds_to_answers(mqtt, "sunslat/g0/u0/set", 20 + n % 100, 1) * 1000)
                time.sleep(0.07)
            p50, p95 = statistics.median(times), statistics.quantiles(times, n=20)[-1]
            print(f"command to result, {count} unit(s) {keys}: median {p50:.1f} ms, p95 {p95:.1f} ms")


def scale() -> None:
    for counts in ([64], [256], [250] * 4):
        with gateways(counts) as (broker, daemons):
            began = time.perf_counter()
            for daemon in daemons:
                daemon.start(wait=False)
            for daemon in daemons:
                until(lambda log=daemon: "HTTP is on" in log.log, "the gateways", 180)
            ready = time.perf_counter() - began
            mqtt = broker.listen("sunslat/+/+/result")
            time.sleep(15)  # The first moves end.
            share, memory = cpu_share(daemons[0], 15), daemons[0].memory_mib()
            slowest = max(
                seconds_to_answers(mqtt, "sunslat/groups/all/set", n, sum(counts)) for n in (20, 90, 40)
            )
            print(
                f"{len(counts)} x {counts[0]} units: ready in {ready:.0f} s; "
                f"all answer within {slowest:.2f} s; "
                f"a gateway takes {share:.1%} of a core and {memory:.0f} MiB"
            )


def start_up() -> None:
    for varied in (False, True):
        with gateways([256], varied=varied) as (_, (daemon,)):
            began = time.perf_counter()
            daemon.start(wait=False)
            until(lambda log=daemon: "HTTP is on" in log.log, "the gateway", 180)
            print(
                f"256 {'different' if varied else 'equal'} units: "
                f"ready in {time.perf_counter() - began:.1f} s, "
                f"with {cpu_seconds(daemon):.1f} s of CPU and {daemon.memory_mib('VmHWM'):.0f} MiB"
            )


def writes() -> None:
    """Measure the bytes written in a clear July day, at 300 times real time.

    Saves follow the fast clock, so there are as many as in a real day.
    """
    with gateways([1], speed=300) as (_, (daemon,)):
        daemon.start()

        before = daemon.written_bytes()
        time.sleep(86400 / 300)
        print(f"written in a day, log included: {(daemon.written_bytes() - before) / 1e6:.1f} MB")


if __name__ == "__main__":
    for part in (one_blind, latency, scale, start_up, writes):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
