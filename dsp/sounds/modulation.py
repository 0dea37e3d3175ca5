"""Modulation: follows the envelopes of the strongest lines in the short frames, and finds those that pulse."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from ..core.arrays import Floats, Indices, Reals
from ..core.compiler import compiled, inlined
from ..filters.weighting import weighting_gain
from .cadence import MONOXIDE_PAUSE_S
from .carrier import Carrier
from .envelope import PITCH, STEP_S, band_envelope, envelopes
from .floor import noise_floor
from .frames import SHORTS_A_HOP, FrameKind
from .parameters import Parameters
from .peaks import POWER, Peaks, lobe_bins, pick_peaks
from .pulse_train import PulseTrain
from .rhythm import MAX_PERIOD_S, QUICK_FRAMES, Rhythm

MAX_CARRIERS = 6  # that are not yet known to pulse
MAX_TRAINS = MAX_TRAIN_LINES = 8
MIN_CARRIER_HZ = 300.0  # lower, the short frames cannot tell a line from its neighbours
_NEAR = 1.85  # a ratio of frequencies: an octave, short of the next harmonic
_HALF_OCTAVE = 1.4
_BEAT_LEAKAGE = 0.02  # of two steady tones' power lies outside their lobes, at the most


def _patience_s(carrier: Carrier) -> float:
    """Return how long a carrier may be silent. Only a clear one could be believed to chirp."""
    return MAX_PERIOD_S if carrier.is_clear else 1.3 * MONOXIDE_PAUSE_S


@inlined
def _highest(power: Floats, first: int, stop: int) -> float:
    highest = power[first]
    for k in range(first, min(stop, power.size)):
        highest = max(highest, power[np.uintp(k)])
    return float(highest)


@compiled
def _rival(power: Floats, at: int, low: int, high: int) -> float:
    """Return the highest value near a bin, but outside its band."""
    below = _highest(power, min(low - 1, round(at / _NEAR)), low)
    return max(below, _highest(power, high + 1, max(high + 2, round(at * _NEAR))))


@compiled
def _strongest(
    power: Floats, peaks: Peaks, weights: Floats, slight: float, voices_below: float, voices: float, out: Indices
) -> int:
    """Fill `out` with the bin and half-width of each carrier among the peaks, the loudest first, and count them."""
    for count in range(len(out)):
        top = 0.0
        for peak in range(peaks.positions.size):
            at = round(peaks.positions[peak])
            is_best = power[at] > top and power[at] * weights[at] > slight and (at > voices_below or power[at] > voices)
            for higher in range(count if is_best else 0):
                is_best &= not at / _HALF_OCTAVE < out[higher, 0] < at * _HALF_OCTAVE
            if is_best:
                top, out[count, 0], out[count, 1] = power[at], at, peaks.half_widths[peak]
        if not top:
            return count
    return len(out)


class Modulation:
    def __init__(self, kind: FrameKind, long_kind: FrameKind, numbers: Iterator[int], parameters: Parameters) -> None:
        self.trains: list[PulseTrain] = []
        self.hops: deque[Floats] = deque(maxlen=QUICK_FRAMES // SHORTS_A_HOP)  # of short frames
        self._kind, self._long_kind, self._numbers, self._parameters = kind, long_kind, numbers, parameters
        self._lobe = lobe_bins(kind)
        self._weights = weighting_gain("A", np.arange(kind.bins) * kind.bin_hz).astype(np.float32)
        self._frames = 0
        self._carriers: dict[Carrier, PulseTrain | None] = {}

    def add(self, shorts: Floats, end_s: float, long_frame: Floats | None, rival_power: float) -> list[PulseTrain]:
        """Take a hop's short frames, and the long frame that ends with them. Return the trains that have ended.

        `rival_power` is the power of any speech or music, and else 0.
        """
        now = self._frames = self._frames + len(shorts)
        self._find_carriers(shorts, now, rival_power)
        self.hops.append(shorts)
        if not self._carriers:
            return []
        carriers = list(self._carriers)
        for carrier, envelope in zip(
            carriers, envelopes(shorts, [each.band for each in carriers], self._lobe), strict=True
        ):
            carrier.add(envelope, end_s)
        for carrier in carriers:
            self._judge(carrier, long_frame, rival_power)
        ended = [train for train in self.trains if train.has_gone(end_s)]
        self.trains = [train for train in self.trains if train not in ended]
        self._carriers = {
            carrier: train
            for carrier, train in self._carriers.items()
            if train in self.trains or (not train and (now - carrier.heard) * STEP_S < _patience_s(carrier))
        }
        return ended

    def is_pulsed(self, frequency_hz: float, power: float) -> bool:
        """Whether a line of the long frames is a train's, or often not there. Tones that beat cancel for less time."""
        if any(self.is_part_of(train, frequency_hz) for train in self.trains):
            return True
        envelope = self._envelope_at(frequency_hz)
        return bool(4 * np.count_nonzero(envelope < power / 5) > envelope.size)

    def is_part_of(self, train: PulseTrain, frequency_hz: float) -> bool:
        """Whether a line of the long frames is a train's harmonic or sideband, or pulses with it."""
        return train.has_harmonic(frequency_hz) or self._pulses_with(train, self._envelope_at(frequency_hz))

    def _envelope_at(self, frequency_hz: float) -> Reals:
        return band_envelope(self.hops, round(frequency_hz / self._kind.bin_hz), self._lobe)

    def _pulses_with(self, train: PulseTrain, powers: Reals) -> bool:
        """Whether the train's envelope rises and falls with these last frames."""
        count = min(len(powers), len(train.loudest.envelope))
        pair = np.sqrt([powers[-count:], train.loudest.envelope[-count:, POWER]])
        one, other = pair - pair.sum(axis=1, keepdims=True) / count
        return bool(one @ other > self._parameters.correlation * math.sqrt((one @ one) * (other @ other)))

    def _find_carriers(self, shorts: Floats, now: int, rival_power: float) -> None:
        """A carrier is a peak of the hop's spectrum that is not slight, and is the highest in half an octave.

        Where voices and melodies lie, it must also be about as loud as they are.
        """
        each, total = self._parameters, shorts.sum(axis=0)
        first = math.ceil(MIN_CARRIER_HZ / self._kind.bin_hz)
        peaks = pick_peaks(
            total, noise_floor(total, each.floor_cells), first, each.carrier_over_floor_db, each.peak_extent_db
        )
        if not peaks.positions.size:
            return
        slight = float(total @ self._weights) * 10 ** (-each.slight_db / 10) / 2
        voices_below, found = each.voices_below_hz / self._kind.bin_hz, np.empty((peaks.positions.size, 2), np.int32)
        count = _strongest(total, peaks, self._weights, slight, voices_below, float(rival_power), found)
        for at, half_width in found[:count].tolist():
            margin = half_width + round(each.pitch_shift * at)
            low, high = max(1, at - margin), min(at + margin, total.size - 2)
            carrier = next((known for known in self._carriers if known.band[0] <= at <= known.band[1]), None)
            if carrier := carrier or self._new_carrier((low, high), now):
                carrier.note_peak(now, 10 * math.log10(total.item(at) / max(_rival(total, at, low, high), 1e-30)))

    def _new_carrier(self, band: tuple[int, int], now: int) -> Carrier | None:
        """If all places are taken, it gets that of the least promising, unless that one has just been heard."""
        spare = [carrier for carrier, train in self._carriers.items() if not train]
        if len(spare) >= MAX_CARRIERS:
            least = min(spare, key=lambda each: each.heard + (QUICK_FRAMES * 4 if each.is_clear else 0))
            if now - least.heard <= QUICK_FRAMES // 2:
                return None
            del self._carriers[least]
        carrier = Carrier(band, now - SHORTS_A_HOP * (2 if self.hops else 1), self._kind.length_s / 2, self._parameters)
        if self.hops:  # its first beep may have begun in the hop before
            carrier.add(envelopes(self.hops[-1], [band], self._lobe)[0], 0.0)
        self._carriers[carrier] = None
        return carrier

    def _is_beat(self, rhythm: Rhythm, long_frame: Floats | None) -> bool:
        """Whether two steady tones hold nearly all of a quick pulse's band. Beeps have many sidebands."""
        if long_frame is None or rhythm.pattern.period_s > 0.6:
            return False
        ratio, lobe = self._kind.bin_hz / self._long_kind.bin_hz, lobe_bins(self._long_kind)
        first, stop = (round((rhythm.beeps[-1, PITCH] + side * self._lobe) * ratio) for side in (-1, 1))
        rest = long_frame[first:stop] - np.sort(long_frame[first:stop])[len(long_frame[first:stop]) // 2] / math.log(2)
        total = rest.sum()
        for _ in range(2):
            top = int(rest.argmax())
            rest[max(0, top - lobe) : top + lobe + 1] = 0
        return bool(rest.sum() < _BEAT_LEAKAGE * total)

    def _judge(self, carrier: Carrier, long_frame: Floats | None, rival_power: float) -> None:
        """Any rhythm at its pace carries a train on. Only a convincing one begins a train, or changes its pattern."""
        train = self._carriers[carrier]
        is_put_off = rival_power and carrier.now // SHORTS_A_HOP % 2 and not carrier.is_clear  # most are syllables
        if carrier.now - carrier.heard <= 2 * SHORTS_A_HOP and not is_put_off:
            for rhythm in carrier.find_rhythms():
                if train and train.keeps_pace(rhythm.pattern):
                    train.extend(carrier, rhythm, next(self._numbers))
        for rhythm in carrier.convincing_rhythms(rival_power * 10 ** (-self._parameters.clear_db / 10)):
            if train or not self._is_beat(rhythm, long_frame):
                self._adopt(carrier, rhythm)

    def _adopt(self, carrier: Carrier, rhythm: Rhythm) -> None:
        """A new carrier joins a train that it pulses with, or keeps pace with, as a siren's second tone does."""
        powers, pattern = carrier.envelope[:, POWER], rhythm.pattern
        related = (each for each in self.trains if each.keeps_pace(pattern) or self._pulses_with(each, powers))
        train = self._carriers[carrier] or next(related, None)
        if train is None and len(self.trains) < MAX_TRAINS:
            self.trains.append(train := PulseTrain(next(self._numbers), rhythm, self._kind, self._parameters))
        if train is not None and (carrier in train.lines or len(train.lines) < MAX_TRAIN_LINES):
            self._carriers[carrier] = train
            train.adopt(rhythm)
            train.extend(carrier, rhythm, next(self._numbers))
