import io
import time

import numpy as np
import pytest

from hertzfall.server.common.errors import UserError
from hertzfall.server.sources.base import Unavailable
from support.service import Scripted, Service
from support.signals import decibels, reference_power, sine
from support.waiting import until

ODD_NAME = '<b>a&b="c"</b> é'


@pytest.fixture(scope="module")
def service():
    with Service("tone:997@-6,3000@-40", "pair=tone:440@-10/tone:880@-20", f"{ODD_NAME}=noise:pink") as running:
        yield running


def tones(answer):
    return [(round(peak["frequency_hz"], 2), round(peak["level_db"], 1)) for peak in answer["peaks"]]


def test_peaks_give_the_tones_with_their_context(service):
    answer = service.get("peaks")
    assert tones(answer) == [(997, -6), (3000, -40)]
    assert (answer["source"], answer["state"], answer["unit"]) == ("tone", "running", "dBFS")
    assert (answer["peaks"][0]["note"], answer["peaks"][0]["cents"]) == ("B5", 16.1)
    assert answer["time"] + answer["age_s"] == pytest.approx(time.time(), abs=2)


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ({"count": 1}, [(997, -6)]),
        ({"fmin": 2000, "count": 1}, [(3000, -40)]),
        ({"fmax": 2000}, [(997, -6)]),
        ({"threshold": -30}, [(997, -6)]),
        ({"source": "pair", "channel": 1}, [(440, -10)]),
        ({"source": "pair", "channel": 2}, [(880, -20)]),
        ({"source": "pair"}, [(440, -13), (880, -23)]),
    ],
)
def test_peaks_are_chosen_by_the_query(service, query, expected):
    assert tones(service.get("peaks", **query)) == expected


def test_sources_are_listed_in_order_under_their_names(service):
    sources = service.get("sources")["sources"]
    assert [(each["name"], each["channels"]) for each in sources] == [("tone", 1), ("pair", 2), (ODD_NAME, 1)]
    assert service.get("spectrum", source=ODD_NAME)["source"] == ODD_NAME


def test_the_spectrum_is_the_latest_frame_as_json_and_csv(serve, random):
    source, samples = Scripted(), random.standard_normal(8192).astype(np.float32)
    service = serve(sources={"s": source})
    source.play(samples)
    until(lambda: service.status()["frames"] == 5)
    answer = service.get("spectrum")
    np.testing.assert_allclose(answer["frequencies_hz"], np.fft.rfftfreq(4096, 1 / 48_000), atol=1e-6)
    np.testing.assert_allclose(answer["levels_db"], decibels(reference_power(samples, 4096, 1024)[-1]), atol=0.006)
    for request in ({"params": {"format": "csv"}}, {"headers": {"Accept": "text/csv"}}):
        text = service.http.get("spectrum", **request).text
        assert text.startswith("frequency_hz,level_db\n")
        table = np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1)
        assert table.T.tolist() == [answer["frequencies_hz"], answer["levels_db"]]


def test_fewer_bins_never_lower_a_tone(service):
    levels_db = service.get("spectrum", bins=16, axis="log", fmin=2000)["levels_db"]
    assert (len(levels_db), max(levels_db)) == (16, -40)


@pytest.mark.parametrize(
    ("route", "status", "cause"),
    [
        ("peaks?source=/etc/passwd", 404, "unknown source '/etc/passwd'"),
        ("settings?source=x", 404, "unknown source 'x'"),
        ("peaks?channel=0", 422, "channel: should be mix or a number"),
        ("peaks?channel=2", 422, "no channel 2"),
        ("peaks?count=1001", 422, "count: should be less than or equal to 1000"),
        ("peaks?fmin=nan", 422, "fmin"),
        ("peaks?fmin=200&fmax=100", 422, "fmin (200) must be below fmax (100)"),
        ("spectrum?fmin=30000", 422, "half the sample rate"),
        ("spectrum?bins=1000000", 422, "bins"),
        ("spectrum?axis=bark", 422, "axis"),
    ],
)
def test_a_bad_request_names_its_cause(service, route, status, cause):
    response = service.http.get(route)
    assert response.status_code == status
    assert cause in response.json()["detail"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('{"fft_size": 1000}', "fft_size: must be a power of two"),
        ('{"fftsize": 1024}', "unknown key 'fftsize'; did you mean 'fft_size'?"),
        ('{"fft_size": 1024, "overlap": NaN}', "overlap"),
        ('{"window": null}', "window"),
        ('{"window": "\\ud800"}', "window"),
        ('{"source": "http://127.0.0.1:1/"}', "unknown key 'source'"),
        ('{"fft_size": 1048576, "averaging": "linear", "average_frames": 10000}', "over the limit of 512 MB"),
        ("[1]", "JSON object"),
        ("{", "not valid JSON"),
    ],
)
def test_bad_settings_change_nothing(service, body, cause):
    before = service.get("settings")
    response = service.http.patch("settings", content=body, headers={"Content-Type": "application/json"})
    assert response.status_code == 422
    assert cause in response.json()["detail"]
    assert service.get("settings") == before


def test_settings_change_for_one_source_or_for_all(serve):
    service = serve("a=tone:3000@-6", "b=tone:3000@-6")
    assert service.patch(fft_size=1024, window="hanning", scale="density")["window"] == "hann"
    service.http.patch("settings?source=b", json={"fft_size": 256}).raise_for_status()
    a, b = (service.get("spectrum", source=name) for name in "ab")
    assert (len(a["levels_db"]), len(b["levels_db"]), a["unit"]) == (513, 129, "dBFS/Hz")
    assert max(a["levels_db"]) == pytest.approx(-6 - decibels(1.5 * 48_000 / 1024), abs=0.01)


def test_state_and_age_show_that_a_source_has_stopped(serve):
    source = Scripted()
    service = serve(sources={"s": source})
    source.play(sine(997, -6, 4096))
    source.end()
    service.until_state("ended")
    assert until(lambda: (answer := service.get("peaks"))["age_s"] > 0.2 and answer)["state"] == "ended"
    assert service.http.get(service.url + "healthz").status_code == 200


@pytest.mark.parametrize(
    ("error", "state"), [(Unavailable("unplugged"), "waiting"), (UserError("unplugged"), "failed")]
)
def test_a_source_in_trouble_is_unhealthy_and_others_go_on(serve, error, state):
    broken, sound = Scripted(), Scripted()
    service = serve(sources={"broken": broken, "sound": sound})
    for _ in range(100):
        broken.end(error)
    assert service.until_state(state)["detail"] == "unplugged"
    health = until(lambda: (response := service.http.get(service.url + "healthz")).status_code == 503 and response)
    assert f"broken is {state}: unplugged" in health.json()["detail"]
    assert service.http.get("peaks").status_code == 503
    sound.play(sine(997, -6, 4096))
    assert tones(service.get("peaks", source="sound")) == [(997, -6)]


def test_clipping_silence_and_faulty_samples_are_reported(serve):
    source = Scripted()
    service = serve(sources={"s": source})
    source.play(sine(997, 0, 9600))
    assert not service.status()["clipping"]
    source.play(np.r_[np.nan, np.inf, np.clip(sine(997, 6, 9600), -1, 1)])
    status = until(lambda: (status := service.status())["clipping"] and status)
    assert status["non_finite_samples"] == 2
    source.play(np.zeros(3 * 48_000))
    status = until(lambda: (status := service.status())["silent"] and not status["clipping"] and status)
    assert "Digital silence" in status["detail"]
    assert set(service.get("spectrum")["levels_db"]) == {-200}


def test_openapi_types_every_answer(service):
    document = service.http.get(service.url + "openapi.json").json()
    assert {"/api/v1/sources", "/api/v1/peaks", "/api/v1/spectrum", "/api/v1/settings", "/healthz"} <= {
        *document["paths"]
    }
    answers = [
        answer for path in document["paths"].values() for each in path.values() for answer in each["responses"].values()
    ]
    for answer in answers:
        assert answer["content"]
        for media_type, content in answer["content"].items():
            assert ("$ref" if media_type == "application/json" else "type") in content["schema"]
    for route in ("peaks", "spectrum", "settings", "levels", "distortion", "pitch", "scope"):
        assert set(service.get(route)) == set(document["components"]["schemas"][route.title()]["properties"])
