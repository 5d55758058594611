import aiomqtt
import pytest

from sunslat.cli.demo.broker import embedded_broker


async def test_a_client_gets_the_retained_messages_that_it_subscribed_to_and_no_others():
    async with embedded_broker(0) as port, aiomqtt.Client("127.0.0.1", port) as first:
        await first.subscribe("others/#")
        await first.publish("others/state", "not yours", qos=1, retain=True)
        await first.publish("mine/state", "yours", qos=1, retain=True)
        async with aiomqtt.Client("127.0.0.1", port) as second:
            await second.subscribe("mine/#")
            message = await anext(second.messages)
    assert (message.payload, message.retain) == (b"yours", True)


async def test_a_port_in_use_is_an_error_and_a_closed_broker_frees_its_port():
    async with embedded_broker(0) as port:
        with pytest.raises(OSError, match="in use"):
            async with embedded_broker(port):
                pass
    async with embedded_broker(port) as again:
        assert again == port
