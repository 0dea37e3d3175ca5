"""A peak as every JSON output gives it."""

from typing import Any

from pydantic import BaseModel, Field

from hertzfall.dsp.tones.peaks import Peak


class PeakModel(BaseModel):
    frequency_hz: float
    level_db: float = Field(description="The tone's level, on either scale.")
    snr_db: float = Field(description="Its level over the noise in one bin nearby.")
    note: str = Field(description="The nearest note, with A4 at 440 Hz.")
    cents: float = Field(description="How far above that note it lies.")


def peak_fields(peak: Peak) -> dict[str, Any]:
    return {
        "frequency_hz": round(peak.frequency_hz, 6),
        "level_db": round(peak.level_db, 3) + 0.0,  # adding zero drops the sign of -0.0
        "snr_db": round(peak.snr_db, 1),
        "note": peak.note,
        "cents": round(peak.cents, 1) + 0.0,
    }
