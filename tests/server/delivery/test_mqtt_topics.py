import json

import pytest

from hertzfall.server.delivery import mqtt
from support.events import quiet, tone
from support.scenes import beeping
from support.servers import Subscriber, mqtt_broker
from support.waiting import until


def test_alarms_loud_events_and_third_octaves_have_topics_of_their_own(watched, cleanup, tmp_path, monkeypatch):
    def on(leaf):
        return [json.loads(text) for text in subscriber.on(f"hertzfall/s/{leaf}")]

    monkeypatch.setattr(mqtt, "PERIOD_S", 0.3)
    monkeypatch.setattr(mqtt, "NEWS_PERIOD_S", 0.05)
    broker = cleanup.enter_context(mqtt_broker(tmp_path))
    subscriber = cleanup.enter_context(Subscriber(broker.port))
    source, _ = watched(mqtt=f"mqtt://127.0.0.1:{broker.port}")
    hum = quiet(10) + tone(250, -50, 10)
    source.play(hum + beeping({3100: -20}, 10, 0.5, 0.5, 4, 3, 3))
    until(lambda: {"state": "ON", "cause": "smoke-alarm", "hint": "the cadence of a smoke alarm"} in on("alarm"))
    source.play(hum)
    until(lambda: on("alarm")[-1]["state"] == "OFF" and len(on("loud")) == 2)
    assert [(each["event_type"], each["lafmax"]) for each in on("loud")] == [
        (name, pytest.approx(-20 + 1.2, abs=0.3))
        for name in ("started", "ended")  # the A weighting adds 1.2 dB
    ]
    bands = until(lambda: [each for each in on("bands") if each["levels_db"]])[-1]
    assert (bands["unit"], bands["levels_db"]["250"], on("event")) == ("dBFS", pytest.approx(-50, abs=0.2), [])
    for entity, leaf in (("binary_sensor/hertzfall_s/alarm", "alarm"), ("event/hertzfall_s/loud", "loud")):
        assert json.loads(subscriber.on(f"homeassistant/{entity}/config")[0])["state_topic"] == f"hertzfall/s/{leaf}"
