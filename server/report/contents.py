"""What a report holds. Its JSON is this, and its page is drawn from it. A level is null if nothing was recorded."""

from pydantic import BaseModel, Field

from ..history.notes import Note
from ..history.sites import Site
from ..model.clip import StoredClip
from ..model.event import LoudEvent

DISCLAIMER = (
    "This is not a certified measurement: neither the microphone nor the software is an approved sound level meter."
)


class SpanLevels(BaseModel):
    start: float
    end: float
    recorded: float = Field(description="The share of it that was recorded and not left out, from 0 to 1.")
    laeq: float | None
    lceq: float | None = None
    lafmax: float | None
    l90: float | None


class Hour(SpanLevels):
    date: str
    hour: int
    local_time: str = Field(description="Its start, with the offset from UTC.")
    loud_count: int = Field(description="How many loud events began in it.")


class Day(BaseModel):
    """It runs from that date's morning to the next."""

    date: str
    lday: float | None
    levening: float | None
    lnight: float | None
    lden: float | None = Field(description="Null unless something of all three periods was recorded.")
    day_recorded: float
    evening_recorded: float
    night_recorded: float


class Rhythm(BaseModel):
    on_s: float
    period_s: float


class RecurringSound(BaseModel):
    name: str | None = Field(None, description="What the user calls it.")
    frequency_hz: float
    fundamental_hz: float | None
    cause: str | None
    min_hz: float
    max_hz: float
    level_db: float = Field(description="Of its loudest line, while it sounded.")
    audibility_db: float | None
    hint: str
    times: int = Field(description="How often it began.")
    total_s: float
    hours_s: list[float] = Field(description="How long it sounded in each of the report's `hours`.")
    on_db: float | None = Field(None, description="LAeq while it was on, without loud events.")
    off_db: float | None = Field(None, description="The same while it was off, within an hour of its being on.")
    own_db: float | None = Field(None, description="What it adds. Null unless `on_db` is over 3 dB above `off_db`.")
    background_db: float | None = Field(None, description="LA90 of the time of `off_db`.")
    penalty_db: float | None = Field(None, description="For its tone, from its audibility.")
    margin_db: float | None = Field(None, description="`own_db` plus `penalty_db`, less `background_db`.")
    during_loud: bool = Field(False, description="It came almost only in loud events, as the notes of music do.")
    rhythm: Rhythm | None = Field(None, description="Null unless it comes regularly.")


class Alert(BaseModel):
    rule: str
    start: float
    end: float
    level_db: float | None
    unit: str
    detail: str
    clip: str | None


class NotedMoment(Note):
    lafmax: float | None = Field(description="The highest within a minute or so.")
    sounds_hz: list[float] = Field(description="Which of the report's `sounds` were going on.")


class DiaryEntry(BaseModel):
    """A loud event, or a note that has none."""

    start: float
    end: float | None = Field(None, description="Null for a note.")
    lafmax: float | None
    lcfmax: float | None = None
    background_db: float | None = None
    onsets: int | None = None
    bass: bool = False
    overloaded: bool = Field(False, description="Then it was louder than its levels say.")
    notes: list[str] = Field(default_factory=list)
    sounds_hz: list[float] = Field(default_factory=list, description="As in its notes.")
    clip: str | None = None


class LeftOut(BaseModel):
    start: float
    end: float
    reason: str
    automatic: bool = Field(description="True for a calibration.")
    share: float = Field(description="Of the report's span.")


class Condition(BaseModel):
    kind: str = Field(description="`overload`, `prefilter`, or `response` for a microphone's correction.")
    start: float
    end: float
    detail: str


class CalibrationChange(BaseModel):
    time: float
    before_db: float | None = Field(description="The offset from dBFS to dB SPL, or null if there was none.")
    after_db: float | None


class BassBand(BaseModel):
    centre_hz: float
    level_db: float = Field(description="Unweighted.")
    threshold_db: float = Field(description="Of hearing.")


class Bass(BaseModel):
    """Of the time in which LCeq was over 20 dB above LAeq."""

    seconds: float
    laeq: float
    lceq: float
    bands: list[BassBand]


class Report(SpanLevels):
    source: str
    site: Site
    summary: list[str]
    zone: str
    period_hours: tuple[int, int, int] = Field(description="When day, evening and night begin.")
    unit: str
    calibrated: bool
    calibrated_share: float = Field(description="Of what was recorded. The rest is given the latest calibration.")
    step_s: float = Field(description="The longest of the LAeq values that L90 is taken from.")
    loudest_time: float | None
    excluded: list[LeftOut]
    excluded_share: float = Field(description="The share of the span that was recorded, but is left out.")
    conditions: list[Condition] = Field(description="The longest, if there are too many.")
    overload_s: float
    calibration_changes: list[CalibrationChange]
    lacks: list[str] = Field(description="What the record does not allow it to say.")
    hours: list[Hour]
    days: list[Day]
    sounds: list[RecurringSound]
    other_sounds: int = Field(description="Events of sounds that were too brief or too many to list.")
    bass: Bass | None = Field(None, description="Null unless it is calibrated, and the bass dominated.")
    loud_count: int = Field(description="With those that the cap dropped.")
    loud_events: list[LoudEvent] = Field(description="The loudest, if there are too many.")
    diary: list[DiaryEntry]
    alert_counts: dict[str, int]
    alerts: list[Alert] = Field(description="The latest, if there are too many.")
    clips: list[StoredClip]
    notes: list[NotedMoment]
    disclaimer: str = DISCLAIMER
