import math

import soundfile

from hertzfall.server.pipeline import clock
from support.bangs import RATE, bang, fast_db, mixed, noise
from support.browser import number
from support.recorder import NIGHT, run_import
from support.service import Scripted
from support.signals import sine
from support.waiting import until


def listed(page):
    """Return each row's time and level."""
    rows = page.tab.locator("#loud-events li").evaluate_all(
        "(rows) => rows.map((row) => [...row.querySelectorAll('time, b')].map((cell) => cell.textContent))"
    )
    return [tuple(row) for row in rows]


def marked(page):
    return (page.pixels() == [0xFF, 0xC2, 0x47]).all(axis=2).sum()


def two_bangs(random):
    return mixed(noise(random, 20), (4.2, bang(-15)), (13.2, bang(-30)))


def test_the_history_counts_sorts_and_goes_to_them_in_one_unit(tmp_path, random, serve, visit):
    samples = two_bangs(random) + sine(440, -55, 20 * RATE, rate=RATE)
    for name, flags in (("20200404_225950.WAV", []), ("20200404_230020.WAV", ["--spl-offset", 100])):
        soundfile.write(tmp_path / name, samples, RATE, "FLOAT")
        assert run_import(tmp_path / "data", tmp_path / name, *flags) == 0
    service = serve("tone:5000", data_dir=str(tmp_path / "data"))
    page = visit(service.url + f"#view=history&recorded=garden&at={NIGHT + 60}&range=70")
    loud, faint = (f"{100 + part.max():.0f} dB SPL" for part in fast_db(samples).reshape(2, -1))
    until(lambda: listed(page) == [("23:00:33", faint), ("23:00:24", loud), ("23:00:03", faint), ("22:59:54", loud)])
    assert page.tab.locator("#loud-counts button").all_text_contents() == ["22:00 1", "23:00 3"]
    assert page.tab.locator("#events th").nth(2).inner_text() == "dB SPL"
    assert [row[2] for row in page.table("events")] == ["45", "45"]
    until(lambda: marked(page))
    page.press("By loudness")
    until(lambda: [level for _, level in listed(page)] == [loud, loud, faint, faint])
    page.tab.locator("#loud-events button", has_text="22:59:54").click()
    until(lambda: f"at={NIGHT + 34}" in page.url)


def test_a_live_one_is_marked_and_its_clip_plays(random, serve, visit, monkeypatch):
    monkeypatch.setattr(clock, "_EARLY_SLEW", 0)
    monkeypatch.setattr(clock, "_JUMP_S", math.inf)
    service = serve(sources={"s": (source := Scripted(RATE))}, audio=True, spl_offset=["100"])
    page = visit(service.url + "#colours=grey")
    page.until_state("running")
    source.play(mixed(noise(random, 10), (3, bang(-15))))
    until(lambda: marked(page))
    until(lambda: source.play(noise(random, 0.2)) or page.tab.inner_text("#level").endswith(" dB SPL"))
    until(lambda: source.play(noise(random, 0.2)) or abs(number(page.tab.inner_text("#level")) - 40) < 1)
    (event,) = service.get("events", kind="loud", end=2e9, start=1)["events"]
    page.tab.evaluate(f"location.hash = 'view=history&range=60&at={event['start'] + 30}'")
    page.press("Play its clip")
    until(lambda: page.tab.get_by_label("The loud event's clip").evaluate("(audio) => audio.duration > 8"))


def test_a_recordings_are_listed_marked_and_saved_as_labels(tmp_path, random, serve, visit):
    soundfile.write(path := tmp_path / "night.wav", two_bangs(random), RATE, "FLOAT")
    service = serve("tone:5000")
    service.http.post("recordings", params={"name": path.name}, content=path.read_bytes()).raise_for_status()
    page = visit(service.url + "#view=recordings")
    until(lambda: [time for time, _ in listed(page)] == ["0:04", "0:13"] and marked(page))
    labels = [line.split("\t") for line in page.saved("Save as labels").read_text("utf-8").splitlines()]
    assert [(round(float(start), 1), text[:12]) for start, _, text in labels] == [
        (4.2, "Loud: LAFmax"),
        (13.2, "Loud: LAFmax"),
    ]
    page.tab.locator("#loud-events button").last.click()
    until(lambda: "from=12." in page.url)
