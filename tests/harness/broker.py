"""Mosquitto, with a subscriber that keeps everything it hears."""

import getpass
import json

import paho.mqtt.client as mqtt

from .processes import Server, free_port, tool, wait_for


class Broker(Server):
    """`listener` configures the port for the box. The subscriber has an open port of its own."""

    def __init__(self, folder, listener="allow_anonymous true", device="test-box"):
        super().__init__(folder)
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.prefix = f"fundusgate/v1/{device}/"
        self.own_port = free_port()
        self.heard = []
        self.client = None
        # The subscriber's session is saved, so that it misses nothing across a restart.
        (self.folder / "mosquitto.conf").write_text(
            f"per_listener_settings true\nuser {getpass.getuser()}\nmax_queued_messages 0\n"
            f"persistence true\npersistence_location {self.folder}/\n"
            f"listener {self.own_port} 127.0.0.1\nallow_anonymous true\n"
            f"listener {self.port} 127.0.0.1\n{listener}\n"
        )

    def command(self):
        return [tool("mosquitto"), "-c", self.folder / "mosquitto.conf"]

    def start(self):
        super().start()
        subscribed = []
        self.client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, "listener", clean_session=False)
        self.client.on_connect = lambda client, *_: client.subscribe("fundusgate/#", qos=1)
        self.client.on_subscribe = lambda *_: subscribed.append(True)
        self.client.on_message = lambda _client, _data, message: self.heard.append(message)
        self.client.connect("127.0.0.1", self.own_port)
        self.client.loop_start()
        wait_for(lambda: subscribed, "the subscription")
        return self

    def stop(self):
        if self.client:
            self.client.disconnect()
            self.client.loop_stop()
        return super().stop()

    def publish(self, topic, payload, retain=False):
        self.client.publish(self.prefix + topic, payload, qos=1, retain=retain).wait_for_publish()

    def messages(self, topic, **fields):
        """The JSON heard on a topic below the box's prefix, where it has these fields."""
        bodies = [json.loads(each.payload) for each in list(self.heard) if each.topic == self.prefix + topic]
        return [body for body in bodies if all(body.get(key) == value for key, value in fields.items())]

    def wait_for(self, topic, **fields):
        return wait_for(lambda: self.messages(topic, **fields), f"{topic} with {fields}")[-1]
