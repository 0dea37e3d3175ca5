"""The base of all that users type. A field's name tells its unit, which may then be written out."""

import functools
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, model_validator

from ..common import quantities
from ..common.quantities import Units, quantity

_UNITS: dict[str, Units] = {
    **dict.fromkeys(("fmin", "fmax", "sample_rate", "hz"), quantities.HERTZ),
    **dict.fromkeys(("above", "below", "threshold", "db"), quantities.DECIBELS),
    **dict.fromkeys(("seconds", "s"), quantities.SECONDS),
    **dict.fromkeys(("fft_size", "bins"), quantities.POINTS),
    "overlap": quantities.SHARE,
    "mb": quantities.MEGABYTES,
    "days": quantities.DAYS,
    "kaiser_beta": quantities.PLAIN,
}


class Forgiving(BaseModel):
    """It takes `4k` for 4096, `75%` for 0.75, and a choice in any case."""

    @model_validator(mode="before")
    @classmethod
    def _understand(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        return {name: _understood(cls, name, value) if type(value) is str else value for name, value in data.items()}


def _understood(model: type[BaseModel], name: str, text: str) -> Any:
    if name not in model.model_fields:
        return text
    units = _UNITS.get(name, _UNITS.get(name.rpartition("_")[2]))
    if units is None:
        return _choices(model, name).get(text.strip().lower(), text)
    try:
        number = quantity(text, units)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if number is None:
        return text
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


@functools.cache
def _choices(model: type[BaseModel], name: str) -> dict[str, str]:
    kind = model.model_fields[name].annotation
    literals = [each for each in (kind, *get_args(kind)) if get_origin(each) is Literal]
    return {choice.lower(): choice for each in literals for choice in get_args(each) if isinstance(choice, str)}
