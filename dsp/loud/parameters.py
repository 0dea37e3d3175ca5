"""The numbers of the detector that were chosen. Each names its unit and says where it comes from."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    # Background and threshold
    background_s: int = 60  # are remembered: several waves or gusts
    over_background_db: float = 10.0  # over the L90; BS 4142 calls this margin significant
    over_maxima_db: float = 6.0  # over what a tenth of the seconds reach; real waves and wind stay within 5
    learning_s: int = 15  # more than a wave's period. Until so much is known, only a sudden rise counts,
    sudden_db: float = 6.0  # which gains so much
    sudden_s: float = 0.2  # within so long. A recording's fade-in is slower.
    sharp_prominence: float = 9.0  # real barks and slams reach 9 to 12, and waves and gusts seldom 8
    hysteresis_db: float = 3.0  # half of `over_maxima_db`, so that the background cannot keep an event going

    # An event's end
    min_hold_s: int = 5  # longer than the pauses in a run of barks or steps
    max_hold_s: int = 30  # longer than those between songs
    hold_share: float = 0.25  # of the event's length so far, so that one song earns the longest hold
    steady_db: float = 3.5  # L10 less L90 over 5 s: most real machines stay under 3, and most music is over 4
    changes_per_s: float = 2.0  # of the spectrum, in 2.9 frames: music has 2.3 or more, and real motors seldom 1.7

    # Confirmation
    fall_db: float = 6.0  # from its highest, which a machine that has started does not do
    run_up_s: float = 15.0  # within which a machine reaches its speed, and is seen to be steady

    # Onsets
    onset_db_per_s: float = 10.0  # NT ACOU 112
    onset_join_s: float = 0.05  # NT ACOU 112
    onset_rise_db: float = 4.0  # Fast falls by 5 dB between barks at four a second; noise wavers by less


DEFAULTS = Parameters()
