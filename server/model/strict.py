"""The base of all that users write by hand."""

from typing import Any

from pydantic import ConfigDict, model_validator

from ..common.errors import nearest, shown
from .forgiving import Forgiving


class Strict(Forgiving):
    """A model that refuses an unknown key, and names the nearest right one."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key {shown(key)}; did you mean {nearest(key, cls.model_fields)!r}?")
        return data
