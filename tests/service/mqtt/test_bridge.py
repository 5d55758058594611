"""A gateway on a wing's Mosquitto, which is bridged to a central one. test_retained.py has finer cases."""

import re
import subprocess

import pytest

from support.broker import Broker
from support.configs import blind
from support.tools import ROOT, need, until

FIRST_BRIDGE = """connection wing-a
address central.example.org:8883
bridge_cafile /etc/mosquitto/certs/ca.crt
remote_username wing-a
remote_password ...
cleansession true
topic sunslat/groups/+/set in 1
topic sunslat/+/status out 1
topic sunslat/+/+/info out 1
topic sunslat/+/+/state out 1
topic sunslat/+/+/result out 1
"""
"""As the manual first gave it, and as buildings still have it."""
BRIDGE = re.search(r"^connection .*?(?=^```)", (ROOT / "docs/building.md").read_text(), re.S | re.M)[0]
ACL = (ROOT / "config/mosquitto/building.acl").read_text()
FIRST_ACL = re.sub(r".*\$SYS.*\n", "", ACL)
"""It hides from a gateway that the bridge connects."""

GROUP = "sunslat/groups/all/set"
GUARDED = 'protection.wind = { input = "wind", limit = 10, dwell = 0, pose = { tilt = 90 } }'
LOGIN = 'username = "lab"\npassword = "key"'


class Site:
    """The bridge is as given, but for its address and certificate, and it retries sooner."""

    def __init__(self, wing, folder):
        self.wing, self.central, self._folder = wing, Broker(folder), folder
        need("openssl")
        certificates = ROOT / "config/mosquitto/make-certificates.sh"
        subprocess.run(["sh", certificates, folder / "certs", "127.0.0.1"], check=True, capture_output=True)

    def start_central(self):
        certs = self._folder / "certs"
        self.central.start(
            f"allow_anonymous true\ncertfile {certs}/broker.crt\nkeyfile {certs}/broker.key\n"
            f"persistence true\npersistence_location {self._folder}/"
        )
        self.operator = self.central.listen(prepare=lambda client: client.tls_set(str(certs / "ca.crt")))

    def start_wing(self, bridge, acl):
        (self._folder / "acl").write_text(f"{acl}\nuser tester\ntopic readwrite #\n")
        bridge = bridge.replace("central.example.org:8883", f"127.0.0.1:{self.central.port}")
        bridge = bridge.replace("/etc/mosquitto", str(self._folder))
        # With no limit on its queues, Mosquitto 2.0.11 drops a client that publishes where it may not.
        settings = f"allow_anonymous true\nmax_queued_messages 20000\nacl_file {self._folder}/acl\n"
        self.wing.start(f"{settings}{bridge}restart_timeout 1 2")
        self.local = self.wing.listen("#", lambda client: client.username_pw_set("tester"))

    def restart_central(self, topic):
        """Returns once the gateway has dealt with the message that the bridge then replays on `topic`."""

        def count():
            return sum(each.topic == topic for each in list(self.local.heard))

        before = count()
        self.central.process.terminate()
        self.central.process.wait()
        self.central.kill()
        self.start_central()
        until(lambda: count() > before, "the replay")
        assert not self.local.command({"mode": "no command"})["ok"]


@pytest.fixture
def site(absent_broker, tmp_path):
    site = Site(absent_broker, tmp_path)
    site.start_central()
    yield site
    site.central.close()


def mode(daemon):
    return re.search(r'sunslat_mode{mode="(\w+)".* 1', daemon.get("/metrics"))[1]


@pytest.mark.parametrize(("bridge", "acl"), [(FIRST_BRIDGE, FIRST_ACL), (BRIDGE, ACL)], ids=["first", "now"])
@pytest.mark.slow
def test_an_old_auto_ends_no_lock_when_the_central_broker_restarts(site, start_daemon, bridge, acl):
    site.operator.publish(GROUP, "auto", retain=True)
    site.start_wing(bridge, acl)
    daemon = start_daemon(mqtt=LOGIN)
    site.operator.wait_status("online")
    site.operator.publish(GROUP, "lock")
    site.local.state(mode="lock")

    site.restart_central(GROUP)
    assert mode(daemon) == "lock"
    assert "without retain" in site.local.objects("office/result")[-2]["error"]

    site.operator.publish(GROUP, "auto")
    site.local.state(mode="auto")
    site.operator.publish(GROUP, "lock", retain=True)
    site.local.state(mode="lock")


def test_an_old_lock_is_not_obeyed_again(site, start_daemon):
    site.operator.publish(GROUP, "lock", retain=True)
    site.start_wing(BRIDGE, ACL)
    daemon = start_daemon(mqtt=LOGIN)
    site.operator.wait_status("online")
    site.restart_central(GROUP)
    assert mode(daemon) == "auto"


@pytest.mark.parametrize("acl", [FIRST_ACL, ACL], ids=["first", "now"])
@pytest.mark.slow
def test_an_old_calm_ends_no_stow_and_a_station_that_retains_is_heard(site, start_daemon, acl):
    site.operator.publish("sensors/wind", "0", retain=True)
    site.start_wing(BRIDGE, acl)
    wind = '[inputs.wind]\ntopic = "sensors/wind"\nmax_age = 1'
    daemon = start_daemon(blind(keys=GUARDED), mqtt=LOGIN, more=wind)
    site.operator.wait_status("online")
    site.local.state(where=lambda state: "wind_input" in state["alerts"])

    site.restart_central("sensors/wind")
    assert "sunslat_input_age_seconds{" not in daemon.get("/metrics")
    assert mode(daemon) == "protect"

    until(lambda: site.operator.publish("sensors/wind", "0.5", retain=True) or mode(daemon) == "auto")
