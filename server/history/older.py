"""Until when each source was recorded by a release that logged neither loud events nor measuring conditions."""

import sqlite3

from .ids import SLOT_BITS, TIERS_A_SOURCE
from .rows import MEAN_TIER

FIRST_WITH_CONDITIONS = 4  # the file's version
_FIRST_ID = f"((sources.id * {TIERS_A_SOURCE} + {MEAN_TIER}) << {SLOT_BITS})"  # of a source's one-second rows
_ENDS = f"""
    SELECT id AS source, (
        SELECT max(id) + 1 - {_FIRST_ID} FROM spectra WHERE id >= {_FIRST_ID} AND id < {_FIRST_ID} + {1 << SLOT_BITS}
    ) AS until FROM sources
"""
SCHEMA = f"CREATE TABLE older AS {_ENDS}"


def older_until(connection: sqlite3.Connection, source: int) -> float:
    """Return 0 if none of it was."""
    is_migrated = connection.execute("PRAGMA user_version").fetchone()[0] >= FIRST_WITH_CONDITIONS
    found = connection.execute(
        f"SELECT until FROM {'older' if is_migrated else f'({_ENDS})'} WHERE source = ?", (source,)
    )
    return float((found.fetchone() or [0])[0] or 0)
