"""The rules that need no number, their hours, and a tone rule beside a hum."""

import datetime
import zoneinfo

import numpy as np
import pytest
from pydantic import ValidationError

from hertzfall.server.delivery.message import message_of
from hertzfall.server.model.event import stored_event
from hertzfall.server.model.rule import Rule
from hertzfall.server.model.rule_hours import is_within
from support import bangs
from support.judging import Judged
from support.scenes import beeping, lines, quiet_room

RATE = 16_000
SMOKE, MONOXIDE, TIMER = (0.5, 0.5, 4, 3), (0.1, 0.1, 5.7, 4), (0.3, 0.3, 0.6, 1)
PUMP = {127: -40, 254: -30, 381: -42}
PUMP_BAND = {"fmin": 249, "fmax": 259}


@pytest.fixture
def room(random):
    return lambda seconds: quiet_room(random, seconds, RATE)


def pump(seconds, start_s=0.0, end_s=np.inf):
    return lines(PUMP, seconds, start_s, end_s, rate=RATE)


def alarm(cadence, seconds, start_s, hz=3100):
    return beeping({hz: -36}, seconds, *cadence, start_s, rate=RATE)


def told(judged):
    """The audio time and the fields of each message that says that an alert has begun."""
    return [(time, message_of(event).fields) for time, event in judged.messages if event.end is None]


@pytest.mark.parametrize(
    ("cadence", "cause", "words"),
    [(SMOKE, "smoke-alarm", "smoke alarm"), (MONOXIDE, "co-alarm", "carbon-monoxide"), (TIMER, "alarm", "an alarm")],
)
def test_an_alarm_over_a_hum_is_named_within_ten_seconds(tmp_path, room, cadence, cause, words):
    judged = Judged(tmp_path, {"kind": "alarm"}, rate=RATE).play(room(24) + pump(24) + alarm(cadence, 24, 8))
    ((time, message),) = told(judged)
    assert (8 < time < 18, message["start"], message["cause"]) == (True, pytest.approx(8, abs=0.3), cause)
    assert words in message["text"]
    assert "no safety device" in message["text"]


def test_an_alarm_waits_for_no_cooldown(tmp_path, room):
    sound = np.r_[alarm(SMOKE, 12, 1), np.zeros(10 * RATE), alarm(SMOKE, 10, 0)] + room(32)
    judged = Judged(tmp_path, {"kind": "alarm"}, rate=RATE).play(sound)
    assert [message["start"] for _, message in told(judged)] == pytest.approx([1, 22], abs=0.3)


def test_a_cause_that_becomes_known_later_is_sent_too(tmp_path, room):
    judged = Judged(tmp_path, {"kind": "tone"}, rate=RATE).play(room(14) + alarm(SMOKE, 14, 2))
    (_, first), (_, second) = told(judged)
    assert (first["id"], first["state"], "smoke" in first["text"]) == (second["id"], second["state"], False)
    assert first["message_id"] != second["message_id"]
    assert "goes on" in second["text"]
    assert "smoke alarm" in second["text"]
    assert message_of(stored_event(second)).fields == second


def test_a_smoke_alarm_is_told_while_a_timer_keeps_the_alert_going(tmp_path, room):
    sound = room(22) + alarm(TIMER, 22, 1, hz=1900) + alarm(SMOKE, 22, 10)
    judged = Judged(tmp_path, {"kind": "alarm"}, rate=RATE).play(sound)
    assert [message["cause"] for _, message in told(judged)] == ["alarm", "smoke-alarm"]


@pytest.mark.parametrize("for_s", [0, 5])
def test_a_tone_rule_tells_each_sound_that_begins_beside_a_hum(tmp_path, room, for_s):
    sound = room(44) + pump(44) + lines({1700: -45}, 44, 10, 18, rate=RATE) + alarm(SMOKE, 44, 30)
    judged = Judged(tmp_path, {"kind": "tone", "for_s": for_s}, rate=RATE).play(sound)
    assert [(each.frequency_hz, each.start, each.end) for each in judged.alerts] == [
        (pytest.approx(254, abs=1), pytest.approx(0, abs=1), None),
        (pytest.approx(1700, abs=1), pytest.approx(10, abs=1), pytest.approx(18, abs=1)),
        (pytest.approx(3100, abs=5), pytest.approx(30, abs=1), None),
    ]
    assert "smoke alarm" in told(judged)[-1][1]["text"]


def test_a_sound_that_was_already_there_stops_and_only_then_starts(tmp_path, room):
    rules = [{"name": kind, "kind": kind, **PUMP_BAND} for kind in ("starts", "stops")]
    judged = Judged(tmp_path, *rules, rate=RATE).play(room(36) + pump(36, 0, 10) + pump(36, 26))
    assert [(each.rule, each.start, each.end is None) for each in judged.alerts] == [
        ("stops", pytest.approx(10, abs=1), False),
        ("starts", pytest.approx(26, abs=1), True),
    ]


def test_a_sound_that_was_never_heard_does_not_stop(tmp_path, room):
    judged = Judged(tmp_path, {"kind": "stops", **PUMP_BAND}, rate=RATE).play(
        room(40) + lines({600: -30}, 40, 0, 8, rate=RATE)
    )
    assert (judged.alerts, judged.monitor.evaluators[0].problem) == ([], "it has not heard the sound yet")


def test_a_lost_source_is_no_stop_unless_it_returns_without_the_sound(tmp_path, room):
    judged = Judged(tmp_path, *({"kind": kind, **PUMP_BAND} for kind in ("stops", "starts")), rate=RATE)
    for _ in range(2):
        judged.play(room(8) + pump(8), after_s=60).monitor.close()
    assert judged.play(room(20), after_s=60).alerts == []
    assert [each.rule for each in judged.play(room(12)).alerts] == ["0"]


def test_a_loud_rule_fires_for_a_bang_and_not_for_a_machine(tmp_path, random):
    sound = bangs.mixed(bangs.noise(random, 30) + lines({254: -35}, 30, 18, rate=bangs.RATE), (6, bangs.bang(-15)))
    judged = Judged(tmp_path, {"kind": "loud", "cooldown_s": 0}, {"kind": "loud", "above": -10}, rate=bangs.RATE)
    (alert,) = judged.play(sound).alerts
    assert (alert.rule, alert.start, alert.end, alert.level_db, judged.messages[0][0]) == (
        "0",
        pytest.approx(6, abs=0.1),
        pytest.approx(6.8, abs=0.5),
        pytest.approx(bangs.fast_db(sound).max(), abs=0.3),
        pytest.approx(7, abs=1),
    )


@pytest.mark.parametrize("zone", ["Asia/Kolkata", "America/New_York"])
def test_a_rule_is_judged_only_within_its_hours_in_the_zone(tmp_path, zone):
    def at(*clock):
        return datetime.datetime(2026, 7, *clock, tzinfo=zoneinfo.ZoneInfo(zone)).timestamp()

    judged = Judged(tmp_path, {"kind": "level", "above": -40, "hours": "22-7"}, rate=RATE, zone=zone)
    for start in (at(1, 21, 59, 58), at(2, 6, 59, 58)):
        judged.play(pump(4), after_s=start - judged.time)
    (alert,) = judged.alerts
    assert (alert.start, alert.end) == pytest.approx((at(1, 22), at(2, 7)), abs=0.5, rel=0)
    assert not judged.monitor.evaluators[0].is_within_hours


@pytest.mark.parametrize(("hours", "expected"), [("8:30-17", [9, 16]), ("17-8:30", [0, 8, 17]), ("9–24", [9, 16, 17])])
def test_hours_include_their_start_and_not_their_end(hours, expected):
    assert [hour for hour in (0, 8, 9, 16, 17) if is_within(hours, datetime.datetime(2026, 1, 1, hour))] == expected


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        *(({"kind": "loud", "hours": hours}, "two different times") for hours in ("night", "7-7", "22-25", 22, "")),
        ({"kind": "stops"}, "needs fmin and fmax"),
        ({"kind": "alarm", "fmin": 3}, "an alarm rule, which takes no fmin"),
        ({"kind": "tone", "learn_s": 60}, "takes no learn_s"),
    ],
)
def test_a_senseless_rule_is_refused_with_the_cause(fields, cause):
    with pytest.raises(ValidationError, match=cause):
        Rule(name="r", **fields)
