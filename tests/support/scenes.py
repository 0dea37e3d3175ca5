"""Rooms made from synthetic parts: grounds that hold no steady sound, and sounds to lay over them."""

import numpy as np
import scipy.signal

from hertzfall.dsp.sounds.search import SoundSearch

from .signals import RATE


def scaled(samples, level_db):
    return samples * 10 ** (level_db / 20) / np.sqrt(2 * np.mean(samples**2))


def times(seconds, rate=RATE):
    return np.arange(round(seconds * rate)) / rate


def shaped_noise(random, seconds, level_db, gain, rate=RATE):
    """`gain` gives the amplitude at each frequency."""
    count = round(seconds * rate)
    hz = np.maximum(np.fft.rfftfreq(count, 1 / rate), 5)
    return scaled(np.fft.irfft(np.fft.rfft(random.standard_normal(count)) * gain(hz), count), level_db)


def band(centre_hz, octaves):
    """The gain of a band with skirts of 18 dB an octave."""
    width = 2 ** (octaves / 2) - 2 ** (-octaves / 2)
    return lambda hz: 1 / np.sqrt(1 + ((hz / centre_hz - centre_hz / hz) / width) ** 6)


NOISES = {
    "white": np.ones_like,
    "pink": lambda hz: hz**-0.5,
    "brown": lambda hz: 1 / hz,
    "rumble": lambda hz: 1 / (1 + (hz / 200) ** 4),
    "low octave": band(125, 1),
    "low third": band(250, 1 / 3),
    "third": band(1000, 1 / 3),
}


def quiet_room(random, seconds, rate=RATE):
    return shaped_noise(random, seconds, -65, NOISES["pink"], rate)


def speech(random, seconds, level_db=-26):
    """Syllables whose pitch glides, through formants that differ each time, with hisses and breaths between."""
    out, at = np.zeros(round((seconds + 1) * RATE)), 0
    while at < seconds * RATE:
        t = times(random.uniform(0.08, 0.35))
        if random.random() < 0.2:
            syllable = 0.02 * np.diff(random.standard_normal(t.size + 1))
        else:
            pitch_hz = random.uniform(110, 190) * np.exp(random.normal(0, 0.5) * t)
            syllable = scipy.signal.sawtooth(2 * np.pi * np.cumsum(pitch_hz) / RATE)
            formants = [scipy.signal.iirpeak(random.uniform(*hz), 6, RATE) for hz in ((300, 800), (900, 2500))]
            syllable = sum(scipy.signal.lfilter(*formant, syllable) for formant in formants)
        out[at : at + t.size] = syllable * scipy.signal.get_window(("tukey", 0.6), t.size) * random.uniform(0.3, 1)
        at += t.size + round(RATE * (random.uniform(0.3, 0.7) if random.random() < 0.12 else 0.02))
    return scaled(out[: round(seconds * RATE)], level_db)


def music(random, seconds, level_db=-26):
    """A plucked bass, held chords and a melody with vibrato, all in one key, so that the same notes keep returning."""
    out, beat_s = np.zeros(round((seconds + 4) * RATE)), random.uniform(0.4, 0.6)
    voices = ((-29, (1, 2), 2.5, 0), (-12, (2, 4), 0.4, 0), (-5, (2, 4), 0.4, 0), (3, (0.5, 1, 2), 0.2, 0.004))
    for lowest, beats, decay, vibrato in voices:
        at_s = 0.0
        while at_s < seconds:
            t = times(beat_s * random.choice(beats))
            hz = 440 * 2 ** ((lowest + random.choice([0, 2, 4, 5, 7, 9, 11])) / 12)
            turn = np.exp(2j * np.pi * hz * (t + vibrato * np.sin(2 * np.pi * 5.5 * t) / (2 * np.pi * 5.5)))
            note = (turn + turn**2 / 2 + turn**3 / 3 + turn**4 / 5).imag * np.exp(-decay * t)
            out[round(at_s * RATE) :][: t.size] += note * scipy.signal.get_window(("tukey", 0.05), t.size)
            at_s += t.size / RATE
    return scaled(out[: round(seconds * RATE)], level_db)


def lines(levels_db, seconds, start_s=0.0, end_s=np.inf, speed=1.0, rate=RATE):
    """Return lines given as {Hz: dB}. `speed` may change from sample to sample."""
    t = times(seconds, rate)
    if np.ndim(speed):
        turns = np.cumsum(np.broadcast_to(speed, t.shape)) / rate
        waves = sum(10 ** (db / 20) * np.sin(2 * np.pi * hz * turns + hz) for hz, db in levels_db.items())
    else:
        waves = _steady_lines(levels_db, t.size, speed / rate)
    return waves * ((t >= start_s) & (t < end_s))


def _steady_lines(levels_db, count, step_s, block=1024):
    """By sin(a + b) = sin a cos b + cos a sin b, with a at each block's start, few sines need to be computed."""
    hz, gains = np.array(list(levels_db), float), 10 ** (np.array(list(levels_db.values()), float) / 20)
    a = 2 * np.pi * np.outer(step_s * np.arange(1, count + 1, block), hz) + hz
    b = 2 * np.pi * np.outer(hz, step_s * np.arange(block))
    return (np.hstack([gains * np.sin(a), gains * np.cos(a)]) @ np.vstack([np.cos(b), np.sin(b)])).ravel()[:count]


def motor(random, seconds, level_db=-30):
    """As real ones are: its own noise, and dozens of lines in no one series, which waver together and fluctuate."""
    t = times(seconds)

    def wobble(rate_hz):
        return np.interp(
            t, np.arange(seconds * rate_hz + 1) / rate_hz, random.standard_normal(int(seconds * rate_hz) + 1)
        )

    turns = 2 * np.pi * np.cumsum(1 + 0.0007 * wobble(2)) / RATE
    waves = (
        np.sin(hz * turns) * np.exp((random.uniform(-12, 0) + 2 * wobble(1)) * (np.log(10) / 20))
        for hz in random.uniform(1200, 5500, 24)
    )
    return scaled(sum(waves), level_db - 3) + shaped_noise(random, seconds, level_db - 3, band(3000, 2.5))


def beeping(levels_db, seconds, on_s, off_s, period_s, beeps, start_s=2.0, rate=RATE):
    since_s = times(seconds, rate) - start_s
    within_s = since_s % period_s
    gate = (since_s >= 0) & (within_s < beeps * (on_s + off_s)) & (within_s % (on_s + off_s) < on_s)
    return lines(levels_db, seconds, rate=rate) * gate


def reverberant(random, samples, decay_s):
    """As heard across a room in which sound falls by 60 dB in `decay_s`, with as much echo as direct sound."""
    tail = random.standard_normal(round(decay_s * RATE)) * 10 ** (-3 * times(decay_s) / decay_s)
    return scipy.signal.fftconvolve(samples, np.r_[1, tail / np.linalg.norm(tail)])[: samples.size] / np.sqrt(2)


def sounds_in(samples, rate=RATE):
    """Return every sound, in the order of their fundamentals."""
    search = SoundSearch(rate, np.ones(1))
    found = search.push(np.asarray(samples, np.float32)[:, None]) + search.finish()
    return sorted(found, key=lambda sound: sound.fundamental_hz)


def levels_of(sound):
    """Return {Hz: dB}."""
    return {line.held_hz: 10 * np.log10(line.mean_power) for line in sound.lines}
