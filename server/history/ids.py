"""A row's id is its series (source × 16 + tier), then 40 bits of slot. So each span is one range of the table."""

SLOT_BITS = 40
TIERS_A_SOURCE = 16


def series_id(source: int, tier: int) -> int:
    return source * TIERS_A_SOURCE + tier


def row_id(source: int, tier: int, slot: int) -> int:
    return series_id(source, tier) << SLOT_BITS | min(max(slot, 0), (1 << SLOT_BITS) - 1)


def split_id(identifier: int) -> tuple[int, int, int]:
    """Return the source, the tier and the slot."""
    series, slot = divmod(identifier, 1 << SLOT_BITS)
    return *divmod(series, TIERS_A_SOURCE), slot
