"""The manual's pictures: charts from the library, the page from a running service, a spectrogram from the command."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from matplotlib import pyplot
from matplotlib.axes import Axes
from playwright.sync_api import sync_playwright

from benchmarks.common import HERTZFALL, serving
from hertzfall import dsp
from hertzfall.dsp.filters.butterworth import BandFilter
from hertzfall.server.sources.demo import demo_scene

FOLDER = Path(__file__).parents[1] / "docs" / "pictures"
RATE = 48_000


def spectrum(
    axes: Axes, tones: dict[float, float], label: str, style: str = "-", size: int = 4096, **options: object
) -> None:
    samples = sum(10 ** (db / 20) * np.sin(2 * np.pi * hz / RATE * np.arange(size)) for hz, db in tones.items())
    analyser = dsp.SpectrumAnalyser(RATE, size, **options)
    axes.plot(analyser.frequencies_hz, dsp.to_decibels(analyser.push(samples)[0]), style, label=label)
    axes.set(xlabel="Hz", ylabel="dBFS")


def resolution(axes: Axes) -> None:
    for size in (4096, 32_768):
        spectrum(axes, {50: -6, 60: -6}, f"{size} points", size=size, zero_padding=8)
    axes.set(xlim=(10, 100), ylim=(-70, 5))


def leakage(axes: Axes) -> None:
    for bins, label in ((85, "On a bin"), (85.5, "Between two bins")):
        spectrum(axes, {bins * RATE / 4096: 0}, label, ".-", window="rectangular")
    axes.set(xlim=(700, 1300), ylim=(-60, 5))


def windows(axes: Axes) -> None:
    for window in ("rectangular", "hann", "blackman-harris"):
        spectrum(axes, {1002: 0, 1100: -80}, window, window=window)
    axes.set(xlim=(800, 1250), ylim=(-130, 5))


def zero_padding(axes: Axes) -> None:
    spectrum(axes, {1002: 0}, "Padded 16 times", zero_padding=16)
    spectrum(axes, {1002: 0}, "The bins", "o")
    axes.set(xlim=(950, 1055), ylim=(-70, 5))


def aliasing(axes: Axes) -> None:
    places = np.arange(512) / 64
    samples = np.cos(2 * np.pi * 36_000 / RATE * np.arange(8))
    axes.plot(places, np.cos(2 * np.pi * 36_000 / RATE * places), label="36 kHz")
    axes.plot(places, dsp.interpolate(samples, places.size), label=f"{dsp.alias_frequency(36_000, RATE) / 1000:g} kHz")
    axes.plot(samples, "ko", label="Samples")
    axes.set(xlabel="Sample")


def recorded_sweep(seed: int) -> np.ndarray:
    """A small loudspeaker in a made room with three modes."""
    random, times_s = np.random.default_rng(seed), np.arange(2 * RATE) / RATE
    room = 0.01 * random.standard_normal(len(times_s)) * 10 ** (-3 * times_s / 0.45) + (times_s == 0)
    for hz, decay_s in ((43, 1.1), (68, 0.9), (117, 0.7)):
        room += random.uniform(5e-4, 2e-3) * np.cos(2 * np.pi * hz * times_s) * 10 ** (-3 * times_s / decay_s)
    heard = dsp.convolve(BandFilter(RATE, 35, 17_000, 1).process(dsp.sweep_signal(RATE)[:, None])[:, 0], room / 4)
    return heard + 1e-4 * random.standard_normal(len(heard))


def page_and_spectrogram(folder: str) -> None:
    soundfile.write(f"{folder}/demo.wav", demo_scene()(16 * RATE), RATE, "FLOAT")
    subprocess.run([*HERTZFALL, "analyse", f"{folder}/demo.wav", "--png", FOLDER / "spectrogram.png"], check=True)
    with (
        serving(*HERTZFALL, "--port", "0", "--source", "demo", "--data-dir", folder) as (port, _),
        sync_playwright() as tool,
    ):
        page = tool.chromium.launch(executable_path=shutil.which("chromium")).new_page(
            viewport={"width": 1500, "height": 860}
        )
        page.goto(f"http://127.0.0.1:{port}/")
        page.get_by_label("Dismiss").click()
        page.wait_for_timeout(15_500)  # until the waterfall is full, and then until a long note is the loudest peak
        page.wait_for_function("document.querySelector('#peaks').innerText.match(/[A-G]#?\\d/)?.[0] === 'A5'")
        page.screenshot(path=FOLDER / "page.png")
        page.get_by_role("button", name="Recordings").click()
        page.get_by_label("Files to open").set_input_files(f"{folder}/demo.wav")
        page.locator("#sounds button").first.wait_for()
        page.get_by_role("button", name="Select", exact=True).click()
        page.drag_and_drop(
            "#stage canvas", "#stage canvas", source_position={"x": 400, "y": 150}, target_position={"x": 700, "y": 560}
        )
        page.wait_for_timeout(2000)
        page.screenshot(path=FOLDER / "recording.png")
        page.get_by_role("navigation").get_by_role("button", name="Measure").click()
        page.get_by_role("button", name="Room", exact=True).click()
        for seed, name in enumerate(("Desk", "Sofa")):
            soundfile.write(f"{folder}/{name}.wav", recorded_sweep(seed), RATE)
            page.get_by_label("A recording of the sweep", exact=True).set_input_files(f"{folder}/{name}.wav")
            page.locator("#rooms").get_by_text(name).wait_for()
        page.get_by_role("region", name="Room", exact=True).scroll_into_view_if_needed()
        page.wait_for_timeout(500)
        page.screenshot(path=FOLDER / "room.png")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for draw in (resolution, leakage, windows, zero_padding, aliasing):
        figure, chart = pyplot.subplots(figsize=(8, 2.8), layout="constrained")
        draw(chart)
        chart.grid(alpha=0.3)
        chart.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        figure.savefig(FOLDER / f"{draw.__name__.replace('_', '-')}.png", dpi=100, metadata={"Software": None})
    with tempfile.TemporaryDirectory() as scratch:
        page_and_spectrogram(scratch)
