"""The search for sounds in a stream, in a fixed amount of memory."""

import itertools
from collections.abc import Iterable

from ..core.arrays import Doubles, Floats
from .frames import LONG_S, Framer, Hop
from .group import Group
from .long_spectrum import Background, LongSpectrum
from .modulation import Modulation
from .parameters import DEFAULTS, Parameters
from .pulse_train import PulseTrain
from .sound import Sound
from .steady import HYSTERESIS_DB, SteadySounds

MAX_SOUNDS = 16


class SoundSearch:
    """Takes blocks of finite samples, of any length. It serves one thread at a time.

    `mix_weights` turn the channels' powers into the mix's, on a scale on which a full-scale sine is about 1.
    """

    def __init__(self, sample_rate: float, mix_weights: Doubles, parameters: Parameters = DEFAULTS) -> None:
        self.framer = Framer(sample_rate, mix_weights)
        self.spectra: tuple[
            LongSpectrum, ...
        ] = ()  # the mix's, then each channel's if several. Any thread may read it.
        self.changes_s: list[float] = []  # when, in the last block, the spectrum changed as that of music does
        self._parameters, self._numbers = parameters, itertools.count(1)
        self._modulation = Modulation(self.framer.short, self.framer.long, self._numbers, parameters)
        self._steady = SteadySounds(self.framer.long, self._numbers, self._modulation.is_pulsed, parameters)
        self._reported: list[Group | PulseTrain] = []
        self._sounds: list[Sound] | None = None
        self._hops = 0
        self._centre_s = 0.0  # of the last long frame

    @property
    def sounds(self) -> list[Sound]:
        """Those that have not ended, the most audible first."""
        if self._sounds is None:
            self._sounds = sorted((each.as_sound() for each in self._reported), key=lambda sound: -sound.audibility_db)
        return self._sounds

    def break_stream(self) -> None:
        """No frame spans the gap, but sounds may go on after it."""
        self.framer.break_stream()
        self.spectra = ()

    def push(self, samples: Floats) -> list[Sound]:
        """Take (samples, channels), and return the sounds that have ended."""
        return self.push_hops(self.framer.push(samples))

    def push_hops(self, hops: Iterable[Hop]) -> list[Sound]:
        """As `push`, for what `framer` has made of the samples. That may run ahead, on another thread."""
        self.changes_s = []
        return [sound for hop in hops for sound in self._add(hop)]

    def finish(self) -> list[Sound]:
        """End every sound. What the last frame showed went on to the last sample."""
        for group in self._steady.groups:
            for track in group.tracks:
                if track.seen_s == self._centre_s:
                    track.seen_s = self.framer.heard_s
        sounds = self._report() + [each.as_sound() for each in self._reported]
        self._reported, self._sounds, self._steady.groups, self._modulation.trains = [], None, [], []
        return sounds

    def _add(self, hop: Hop) -> list[Sound]:
        steady, mix = self._steady, None if hop.long is None else hop.long[0]
        gone: list[Group | PulseTrain] = [
            *self._modulation.add(hop.shorts, hop.end_s, mix, steady.activity.rival_power)
        ]
        if hop.long is not None:
            self._centre_s = hop.end_s - LONG_S / 2
            gone += steady.add(hop.long[0], self._centre_s)
            self._publish(hop.long)
            if steady.activity.has_changed:
                self.changes_s.append(hop.end_s)
        for train in self._modulation.trains:
            gone += [] if train in self._reported else self._hand_over(train)
        ended = [each.as_sound() for each in gone if each in self._reported]
        self._reported = [each for each in self._reported if each not in gone]
        before = list(self._reported)
        displaced = self._report()
        self._hops += 1  # describing a machine's many lines at every hop would cost too much
        if ended or self._reported != before or self._modulation.trains or self._hops % 2:
            self._sounds = None
        return ended + displaced

    def _publish(self, powers: Floats) -> None:
        steady, framer = self._steady, self.framer
        background = Background(
            steady.noise, steady.peaks, steady.activity.is_active, framer.short, tuple(self._modulation.hops)
        )
        earlier = [spectrum.power for spectrum in self.spectra] or list(powers)
        self.spectra = tuple(
            LongSpectrum(framer.long, powers[index], earlier[index], background, index == 0, self._parameters)
            for index in range(len(powers))
        )

    def _hand_over(self, train: PulseTrain) -> list[Group]:
        """The long frames make steady lines of quick beeps. Drop those of a new train, and return any that must end.

        If one has been reported, the train goes on as that sound.
        """
        groups = self._steady.groups
        since_s = train.start_s - LONG_S
        pulsed = [
            each
            for each in groups
            if each.start_s > since_s and self._modulation.is_part_of(train, each.main.frequency_hz)
        ]
        self._steady.groups = [group for group in groups if group not in pulsed]
        reported = sorted((group for group in pulsed if group in self._reported), key=lambda each: -each.audibility_db)
        if reported:
            train.number, self._reported[self._reported.index(reported[0])] = reported[0].number, train
        return reported[1:]

    def _report(self) -> list[Sound]:
        """Give the places to the most audible sounds, and return those that have lost theirs."""
        before = self._reported
        self._reported = [
            *self._modulation.trains,
            *(group for group in self._steady.groups if group in before or self._steady.is_worth_telling(group)),
        ]
        displaced = []
        if len(self._reported) > MAX_SOUNDS:
            self._reported.sort(key=lambda each: -each.audibility_db - (HYSTERESIS_DB if each in before else 0))
            for each in self._reported[MAX_SOUNDS:]:
                if each in before:
                    displaced.append(each.as_sound())
                    each.begin_again(next(self._numbers), self._centre_s)
            del self._reported[MAX_SOUNDS:]
        return displaced
