"""What a rule says."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from hertzfall.dsp.filters.weighting import Weighting

from ..common.errors import printable
from .rule_hours import RuleHours
from .selection import Channel, check_channel
from .strict import Strict

MAX_RULES = 100
MAX_COUNT = 1000
BASELINE_ABOVE_DB = 10.0
KINDS_WITH_LEVEL = ("level", "tone", "alarm", "loud", "starts")  # their values are in dBFS or dB SPL
_ANY_LEVEL_DB = -300.0
_ALWAYS = {"name", "kind", "source", "for_s", "count", "within_s", "cooldown_s", "clip", "hours"}
_USES = {
    "level": {"channel", "fmin", "fmax", "weighting", "above", "below", "unit", "hysteresis_db"},
    "tone": {"channel", "fmin", "fmax", "above", "unit", "hysteresis_db"},
    "baseline": {"baseline", "fmin", "fmax", "above", "hysteresis_db", "learn_s"},
    "alarm": set(),
    "loud": {"above", "unit"},
    "starts": {"fmin", "fmax"},
    "stops": {"fmin", "fmax"},
    "clipping": set(),
    "lost": set(),
}


class Rule(Strict):
    name: str = Field(min_length=1, max_length=100)
    kind: Literal["level", "tone", "baseline", "clipping", "lost", "alarm", "loud", "starts", "stops"]
    source: str | None = None
    channel: Annotated[Channel, BeforeValidator(check_channel)] = "mix"
    fmin: float = Field(0, ge=0)
    fmax: float = Field(1e6, gt=0)
    weighting: Weighting = "Z"
    above: float | None = None
    below: float | None = None
    unit: Literal["dBFS", "dB SPL"] | None = Field(
        None, description="Of the threshold. By default, dBFS if it is negative."
    )
    baseline: str = Field("default", min_length=1, max_length=100)
    for_s: float = Field(0, ge=0, le=86_400)
    count: int = Field(1, ge=1, le=MAX_COUNT, description="It must begin to hold so many times within `within_s`.")
    within_s: float | None = Field(None, gt=0, le=7 * 86_400)
    hysteresis_db: float = Field(3, ge=0, le=100)
    cooldown_s: float = Field(30, ge=0, le=7 * 86_400)
    clip: bool = Field(False, description="Keep the audio of each alert, if the service runs with `--audio`.")
    hours: RuleHours = Field(None, description="Like `22-7`. It is judged only then, in `report_zone`.")
    learn_s: float | None = Field(
        None, ge=10, le=86_400, description="If its baseline does not exist, it is learnt from so much audio to come."
    )

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        unused = self.model_fields_set - _USES[self.kind] - _ALWAYS
        if printable(self.name) != self.name:
            raise ValueError("a rule's name must be printable")
        if unused:
            article = "an" if self.kind == "alarm" else "a"
            raise ValueError(f"{self.name!r} is {article} {self.kind} rule, which takes no {min(unused)}")
        if self.kind == "level" and (self.above is None) == (self.below is None):
            raise ValueError(f"{self.name!r} needs either above or below")
        if self.kind in ("starts", "stops") and not {"fmin", "fmax"} <= self.model_fields_set:
            raise ValueError(f"{self.name!r} needs fmin and fmax, around the sound's frequency")
        if self.count > 1 and self.within_s is None:
            raise ValueError(f"{self.name!r} has a count, so it needs within_s")
        if self.within_s is not None and "count" not in self.model_fields_set:
            raise ValueError(f"{self.name!r} has within_s, so it needs a count")
        if self.fmin >= self.fmax:
            raise ValueError(f"{self.name!r} needs fmin below fmax")
        return self

    @property
    def threshold(self) -> float:
        stated = self.above if self.below is None else self.below
        if stated is not None:
            return stated
        return BASELINE_ABOVE_DB if self.kind == "baseline" else _ANY_LEVEL_DB if self.kind in KINDS_WITH_LEVEL else 0.0

    @property
    def effective_cooldown_s(self) -> float:
        """An alarm waits for no cooldown, unless the rule states one."""
        return 0.0 if self.kind == "alarm" and "cooldown_s" not in self.model_fields_set else self.cooldown_s

    def as_given(self) -> dict[str, Any]:
        return self.model_dump(exclude_unset=True)

    def describe(self) -> str:
        band = f" from {self.fmin:g} to {self.fmax:g} Hz" if "fmax" in self.model_fields_set else ""
        band = band or (f" from {self.fmin:g} Hz up" if self.fmin else "")
        limit = f"{'above' if self.below is None else 'below'} {self.threshold:g} {self.unit or 'dB'}"
        condition = {
            "level": f"level{band} {limit}",
            "tone": f"a tone{band}" + ("" if self.above is None else f" {limit}"),
            "baseline": f"the spectrum{band} is over {self.threshold:g} dB from the baseline {self.baseline!r}",
            "alarm": "an alarm sounds",
            "loud": "a loud event" + ("" if self.above is None else f" {limit}"),
            "starts": f"the sound{band} has started",
            "stops": f"the sound{band} has stopped",
            "clipping": "the input clips",
            "lost": "the source is lost",
        }[self.kind]
        return condition + (f", {self.count} times within {self.within_s:g} s" if self.count > 1 else "")
