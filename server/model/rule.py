"""What a rule says."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from hertzfall.dsp.filters.weighting import Weighting

from ..common.errors import printable
from .selection import Channel, check_channel
from .strict import Strict

MAX_RULES = 100
_USES = {
    "level": {"channel", "fmin", "fmax", "weighting", "above", "below", "hysteresis_db"},
    "tone": {"channel", "fmin", "fmax", "above", "hysteresis_db"},
    "baseline": {"baseline", "fmin", "fmax", "above", "hysteresis_db"},
    "clipping": set(),
    "lost": set(),
}


class Rule(Strict):
    name: str = Field(min_length=1, max_length=100)
    kind: Literal["level", "tone", "baseline", "clipping", "lost"]
    source: str | None = None
    channel: Annotated[Channel, BeforeValidator(check_channel)] = "mix"
    fmin: float = Field(0, ge=0)
    fmax: float = Field(1e6, gt=0)
    weighting: Weighting = "Z"
    above: float | None = None
    below: float | None = None
    baseline: str = Field("default", min_length=1, max_length=100)
    for_s: float = Field(0, ge=0, le=86_400)
    hysteresis_db: float = Field(3, ge=0, le=100)
    cooldown_s: float = Field(30, ge=0, le=7 * 86_400)

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        unused = self.model_fields_set - _USES[self.kind] - {"name", "kind", "source", "for_s", "cooldown_s"}
        if printable(self.name) != self.name:
            raise ValueError("a rule's name must be printable")
        if unused:
            raise ValueError(f"{self.name!r} is a {self.kind} rule, which takes no {min(unused)}")
        if self.kind == "level" and (self.above is None) == (self.below is None):
            raise ValueError(f"{self.name!r} needs either above or below")
        if self.fmin >= self.fmax:
            raise ValueError(f"{self.name!r} needs fmin below fmax")
        return self

    @property
    def threshold(self) -> float:
        stated = self.above if self.below is None else self.below
        return {"baseline": 10.0, "tone": -300.0}.get(self.kind, 0.0) if stated is None else stated

    def describe(self) -> str:
        band = f" from {self.fmin:g} to {self.fmax:g} Hz" if {"fmin", "fmax"} & self.model_fields_set else ""
        return {
            "level": f"level{band} {'above' if self.below is None else 'below'} {self.threshold:g} dB",
            "tone": f"a tone{band}",
            "baseline": f"the spectrum{band} is over {self.threshold:g} dB from the baseline {self.baseline!r}",
            "clipping": "the input clips",
            "lost": "the source is lost",
        }[self.kind]
