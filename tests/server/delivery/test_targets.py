import json

import numpy as np

from support.events import LOUD, quiet, tone
from support.servers import Receiver, Subscriber, mqtt_broker
from support.waiting import until


def test_a_webhook_is_retried_and_what_waits_survives_a_restart(watched, cleanup, tmp_path):
    receiver = cleanup.enter_context(Receiver())
    receiver.status = 500
    source, service = watched(LOUD, webhook=receiver.url, data_dir=str(tmp_path))
    source.play(np.r_[tone(1000, -6, 1), quiet(2)])
    until(lambda: len(receiver.posts) >= 2)
    service.stop()
    receiver.status = 200
    _, service = watched(LOUD, webhook=receiver.url, data_dir=str(tmp_path))
    taken = until(lambda: len(taken := [post for status, post in receiver.posts if status == 200]) == 2 and taken)
    assert [(post["rule"], post["state"]) for post in taken] == [("Too loud", "started"), ("Too loud", "ended")]
    assert taken[0] == receiver.posts[0][1]
    assert until(lambda: not service.station.deliveries.outbox.queues["webhook"].messages)


def test_mqtt_announces_to_home_assistant_and_rides_out_an_outage(watched, cleanup, tmp_path):
    broker = cleanup.enter_context(mqtt_broker(tmp_path))
    source, service = watched(LOUD, mqtt=f"mqtt://127.0.0.1:{broker.port}")
    queue = service.station.deliveries.outbox.queues["mqtt"]
    with Subscriber(broker.port) as subscriber:
        until(lambda: subscriber.on("hertzfall/status") == ["online"])
        source.play(tone(1000, -6, 1))
        assert json.loads(until(lambda: subscriber.on("hertzfall/s/event"))[0])["state"] == "started"
        until(lambda: sum(topic.startswith("homeassistant/") for topic, _ in subscriber.messages) >= 3)
        state = until(lambda: [text for text in subscriber.on("hertzfall/s/state") if "ON" in text])[0]
        configs = {
            (config := json.loads(text))["name"]: config
            for topic, text in subscriber.messages
            if topic.startswith("homeassistant/")
        }
    assert (list(configs), json.loads(state)["tone_hz"]) == (["Level", "Strongest tone", "Too loud"], 1000)
    assert (
        configs["Too loud"]["value_template"]
        == f"{{{{ value_json.rules['{next(iter(json.loads(state)['rules']))}'] }}}}"
    )
    broker.kill()
    until(lambda: queue.fault)
    source.play(quiet(2))
    until(lambda: len(queue.messages) == 1)
    broker.start()
    until(lambda: queue.delivered == 2)
    with Subscriber(broker.port) as subscriber:
        until(lambda: any("OFF" in text for text in subscriber.on("hertzfall/s/state")))
        service.stop()
        assert until(lambda: subscriber.on("hertzfall/status")[-1] == "offline")
