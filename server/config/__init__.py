"""Reading the settings, and the files that users bring."""

from .load import load_config
from .schema import Config

__all__ = ["Config", "load_config"]
