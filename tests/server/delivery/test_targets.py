import email
import email.policy
import json
import re
import types

import numpy as np
import pytest
from aiosmtpd.controller import Controller
from apprise.plugins.telegram import NotifyTelegram

from hertzfall.dsp.measure.bands import Bands
from hertzfall.server.delivery import mqtt, outbox, webhook
from hertzfall.server.delivery.message import trial_message
from support.events import LOUD, quiet, tone
from support.process import posix_only, run
from support.servers import Receiver, Subscriber, mqtt_broker
from support.waiting import free_port, until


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
        until(lambda: subscriber.on("homeassistant/sensor/hertzfall_s/band_20000/config"))
        state = until(  # the rule can fire a moment before the first frame is there
            lambda: [
                text for text in subscriber.on("hertzfall/s/state") if "ON" in text and json.loads(text)["tone_hz"]
            ]
        )[0]
        configs = {
            (config := json.loads(text))["name"]: config
            for topic, text in subscriber.messages
            if topic.startswith("homeassistant/")
        }
    named = sorted(name for name in configs if not name.endswith(" Hz band"))
    assert named == ["Alarm heard", "Level", "Loud event", "Strongest tone", "Too loud"]
    assert (list(json.loads(state)), json.loads(state)["tone_hz"]) == (
        ["state", "level_db", "tone_hz", "tone_db", "rules"],
        1000,
    )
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


def states(receiver, status=200):
    return [post["state"] for each, post in receiver.posts if each == status]


def targets(service):
    return service.get("targets")["targets"]


@pytest.mark.parametrize("how", [pytest.param("terminate", marks=posix_only), "kill"])
def test_every_start_gets_its_end(spawn, serve, cleanup, tmp_path, how):
    receiver = cleanup.enter_context(Receiver())
    (config := tmp_path / "a.toml").write_text('[[rules]]\nname = "r"\nkind = "level"\nabove = -20')
    service = spawn("--source", "tone:1000", "--config", config, "--webhook", receiver.url, "--data-dir", tmp_path)
    until(lambda: receiver.posts)
    getattr(service.process, how)()
    service.process.wait()
    assert states(receiver) == (["started", "ended"] if how == "terminate" else ["started"])
    serve("tone:1", webhook=receiver.url, data_dir=str(tmp_path))
    until(lambda: "ended" in states(receiver))
    assert len({post["id"] for _, post in receiver.posts}) == 1
    assert states(receiver).count("ended") == 1


@pytest.mark.parametrize(("status", "tries"), [(400, 1), (404, 4)])
def test_a_refused_message_is_set_aside_and_blocks_no_other(watched, cleanup, monkeypatch, status, tries):
    monkeypatch.setattr(outbox, "FIRST_PAUSE_S", 0.01)
    receiver = cleanup.enter_context(Receiver())
    receiver.answer = lambda body: (status if body["state"] == "started" else 200, {})
    source, service = watched(LOUD, webhook=receiver.url)
    source.play(np.r_[tone(1000, -6, 1), quiet(2)])
    (target,) = until(lambda: (found := targets(service))[0]["delivered"] and found)
    assert (states(receiver, status), target["refused"], target["state"]) == (["started"] * tries, 1, "ok")
    assert 'outbox_refused_total{target="webhook"} 1' in service.http.get(service.url + "metrics").text


def chat(body):
    """Slack wants `text` and acts on what is in angle brackets. Discord wants `content`, and calls whom it may."""
    is_good = body.get("text") and 0 < len(body.get("content", "")) <= 2000
    return 204 if is_good else 400, {}


def test_the_webhook_suits_slack_and_discord_and_a_name_stays_text(watched, cleanup):
    receiver = cleanup.enter_context(Receiver())
    receiver.answer = chat
    name = "@everyone <!channel> [a](b) &lt;"
    source, _ = watched({**LOUD, "name": name}, webhook=receiver.url)
    source.play(tone(1000, -6, 1))
    ((status, post),) = until(lambda: receiver.posts)
    assert (status, post["rule"], post["text"], post["allowed_mentions"]) == (204, name, post["content"], {"parse": []})
    assert re.fullmatch(
        r'Alert "@everyone ‹!channel› \[a\] \(b\) & lt;" on s began at .*, reaching -6.0 dBFS.', post["text"]
    )
    assert '"channel"' not in webhook.body_for("https://hooks.slack.com/services/T/B/X", trial_message("s"))


@pytest.mark.parametrize("kind", ["webhook", "ntfy"])
def test_a_test_is_sent_and_a_busy_target_is_left_alone_as_long_as_it_asks(serve, cleanup, kind):
    receiver = cleanup.enter_context(Receiver())
    receiver.answer = lambda _: (200, {}) if receiver.posts else (429, {"Retry-After": "1.5"})
    address = {"webhook": receiver.url} if kind == "webhook" else {"notify": [receiver.url.replace("http", "ntfy")]}
    service = serve("tone:1", **address)
    service.http.post("targets/test", params={"target": targets(service)[0]["name"]}).raise_for_status()
    assert until(lambda: targets(service)[0]["detail"]) == "it answered 429"
    until(lambda: targets(service)[0]["delivered"])
    assert (receiver.times[1] - receiver.times[0] >= 1.5, "a test from Hertzfall" in str(receiver.posts[1])) == (
        True,
        True,
    )


def test_ntfy_telegram_and_mail_get_a_sentence_and_a_link_and_one_refusal_holds_up_nothing(
    watched, cleanup, monkeypatch, caplog
):
    ntfy, telegram, broken = (cleanup.enter_context(Receiver()) for _ in range(3))
    ntfy.answer = lambda body: (
        200 if re.fullmatch(r"[\w-]{1,64}", body["topic"]) and len(body["message"].encode()) <= 4096 else 400,
        {},
    )
    telegram.answer = lambda body: (200 if body["chat_id"] and not re.search("<(?!/?b>)", body["text"]) else 400, {})
    broken.status = 400
    monkeypatch.setattr(NotifyTelegram, "notify_url", telegram.url)
    mails = []

    async def keep(_server, _session, envelope):
        mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default).get_body().get_content())
        return "250 OK"

    (post_office := Controller(types.SimpleNamespace(handle_DATA=keep), "127.0.0.1", free_port())).start()
    cleanup.callback(post_office.stop)
    addresses = [
        *(each.url.replace("http", "ntfy").replace("hook", "hunter2") for each in (broken, ntfy)),
        "tgram://123456789:hunter2/42",
        f"mailto://127.0.0.1:{post_office.port}?from=a@example.org&to=b@example.org&mode=insecure&format=text",
    ]
    source, service = watched({**LOUD, "name": "<i>@all"}, notify=addresses, public_url="https://sound.example.org/")
    source.play(tone(1000, -6, 1))
    until(lambda: [each["delivered"] - each["refused"] for each in targets(service)] == [-1, 1, 1, 1])
    for text in (ntfy.posts[0][1]["message"], telegram.posts[0][1]["text"], mails[0]):
        assert re.search(r"‹i›@\u200ball.* began at .*https://sound.example.org/#view=history&(amp;)?source=s&", text)
    assert "hunter2" not in json.dumps(targets(service)) + caplog.text


def test_an_address_that_apprise_does_not_know_stops_the_start_and_is_not_shown():
    for arguments in (["--notify", "nosuch://hunter2/x"], ["serve", "tgram://hunter2/x"]):
        result = run(*arguments, "--source", "tone:1", "--port", 0)
        assert (result.returncode, result.stderr.count("\n"), "hunter2" in result.stderr) == (2, 1, False)


def test_home_assistant_gets_the_right_unit_at_once_and_loses_what_is_gone(serve, cleanup, tmp_path, monkeypatch):
    monkeypatch.setattr(mqtt, "PERIOD_S", 0.2)
    broker = cleanup.enter_context(mqtt_broker(tmp_path))
    address, subscriber = f"mqtt://127.0.0.1:{broker.port}", cleanup.enter_context(Subscriber(broker.port))

    def entities():
        return {
            topic.split("/", 2)[2]
            for topic, text in dict(list(subscriber.messages)).items()
            if text and "config" in topic
        }

    serve("x=tone:1", mqtt=address, mqtt_prefix="other", data_dir=str(tmp_path / "other"))
    before = serve("a=tone:1", "b=tone:1", rules=[{**LOUD, "name": "old"}], mqtt=address, spl_offset=["120"])
    keys = ["level", "tone", "alarm", "loud", *(f"band_{hz:g}".replace(".", "_") for hz in Bands(48_000, 3).nominal_hz)]
    until(lambda: len(entities()) == 3 * len(keys) + 2)
    before.stop()
    assert {
        json.loads(text)["unit_of_measurement"]
        for text in subscriber.on("homeassistant/sensor/hertzfall_a/level/config")
    } == {"dBA"}
    service = serve("a=tone:1", mqtt=address)
    service.http.post("rules", json={**LOUD, "name": "new"}).raise_for_status()
    kept = {f"{device}/{key}/config" for device in ("other_x", "hertzfall_a") for key in keys}
    until(lambda: entities() == {*kept, "hertzfall_a/rule_new/config"} and subscriber.on("hertzfall/b/state")[-1] == "")
    until(lambda: [subscriber.on(f"hertzfall/b/{leaf}")[-1] for leaf in ("alarm", "bands")] == ["", ""])
    service.http.delete("rules?name=new").raise_for_status()
    until(lambda: entities() == kept)
