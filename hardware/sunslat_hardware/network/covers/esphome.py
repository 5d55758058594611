"""A cover of ESPHome's, over MQTT."""

from sunslat_hardware.network.covers.plain import Channel, PlainMqtt, Topics
from sunslat_hardware.network.links import Broker


def esphome(broker: Broker, topic: str) -> PlainMqtt:
    """`topic` is <prefix>/cover/<name>."""
    topics = Topics(
        channels={
            "lift": Channel(f"{topic}/position/command", f"{topic}/position/state"),
            "tilt": Channel(f"{topic}/tilt/command", f"{topic}/tilt/state"),
        },
        stop=(f"{topic}/command", "STOP"),
        motion=f"{topic}/state",
        availability=(f"{topic.rpartition('/cover/')[0]}/status", "online", "offline"),
    )
    return PlainMqtt(broker, topic, topics)
