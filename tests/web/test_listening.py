"""Listening, clips, notes and the report, in the page."""

import numpy as np
import pytest
import soundfile

from support.signals import decibels
from support.waiting import until

# Notes what the page plays, and how far ahead it is scheduled.
SPY = """() => {
  window.played = [];
  const start = AudioBufferSourceNode.prototype.start;
  AudioBufferSourceNode.prototype.start = function (when = 0) {
    const { buffer, context } = this;
    played.push({ samples: buffer.getChannelData(0), rate: buffer.sampleRate, leadS: when - context.currentTime });
    start.call(this, when);
  };
}"""


def last_played(page):
    """Return the loudest frequency and the level."""
    last = until(
        lambda: page.tab.evaluate(
            "played.length && { ...played.at(-1), samples: [...played.at(-1).samples.slice(-4800)] }"
        )
    )
    samples = np.array(last["samples"])
    assert last["leadS"] < 0.3
    return abs(np.fft.rfft(samples, last["rate"])).argmax(), decibels(2 * np.mean(samples**2))


def test_without_audio_the_page_says_how_to_allow_it(tones, visit):
    page = visit(tones.url)
    page.until_state("running")
    assert ("with --audio" in page.tab.inner_text("#panel"), page.tab.locator("#audio").is_hidden()) == (True, True)


def test_the_band_in_view_is_played_evenly_and_shifted_and_others_see_it(serve, visit):
    service = serve("tone:50@-60,3000@-10", audio=True, token="control", view_token="view")
    page, other = visit(f"{service.url}?token=control#fmin=40&fmax=60"), visit(f"{service.url}?token=view")
    other.tab.get_by_text("Audio is on.").wait_for()
    page.tab.evaluate(SPY)
    page.press("Listen")
    page.press("Shift into hearing")
    until(lambda: last_played(page) == pytest.approx((450, -23), abs=1.5))
    other.tab.get_by_text("Someone is listening.").wait_for()
    assert ("will howl" in page.tab.inner_text("#audio"), "Only the control" in other.tab.inner_text("#panel")) == (
        True,
        True,
    )
    page.press("Whole")
    until(lambda: last_played(page) == pytest.approx((3000, -23), abs=1.5))
    page.tab.locator("#audio").get_by_text("Stop").click()
    other.tab.get_by_text("Audio is on.").wait_for()
    page.tab.click("#pause")
    page.tab.evaluate("played.length = 0")
    page.press("Play the screen")
    assert last_played(page) == pytest.approx((3000, -23), abs=1.5)
    assert decibels(2 * np.mean(soundfile.read(page.saved("Save WAV"))[0] ** 2)) == pytest.approx(-10, abs=0.1)


def test_a_clip_and_a_note_are_in_the_history_and_the_report(scripted, random):
    source, page = scripted(audio=True)
    page.tab.on("dialog", lambda dialog: dialog.accept())
    source.play(0.01 * random.standard_normal(2 * 48_000))
    page.press("Keep a clip")
    page.tab.get_by_label("Note", exact=True).fill("<b>woke me")
    page.press("Note now")
    page.tab.get_by_placeholder("Noted at").wait_for()
    source.end()
    page.press("History")
    page.press("Play the clip")
    until(lambda: page.tab.evaluate("document.querySelector('audio').currentTime > 0"))
    with page.tab.expect_download() as download:
        page.tab.get_by_label("Download the clip").click()
    assert soundfile.info(download.value.path()).duration == pytest.approx(2, abs=0.1)
    until(lambda: "<b>woke me" in page.texts())
    assert all(text in page.saved("Of the last week").read_text("utf-8") for text in ("&lt;b&gt;woke me", "by hand"))
    page.press("Open the clip as a recording")
    page.tab.get_by_text("Recorded 20").wait_for()
    page.tab.go_back()
    for kind in ("clip", "note"):
        page.press(f"Delete the {kind}")
        page.tab.locator(f"#{kind}s li").wait_for(state="detached")
