"""How large a drawing may be. The limits are chosen to bound the time and memory for any file."""

from femheat.errors import InputError

MAX_BYTES = 50_000_000
MAX_ENTITIES = 200_000
MAX_SEGMENTS = 100_000
MAX_PIECES = 5 * MAX_SEGMENTS
MAX_LAYERS = 1_000
MAX_NESTING = 32
MAX_ENCLOSURES = 1_000_000
MAX_NEIGHBOURS = 5_000_000


def require_at_most(count: int, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(
            f"The drawing has more than {limit:,} {things}, which is the limit. Save the section "
            "alone in a new file, or pick its layers with `layers`."
        )


def require_few_neighbours(count: int) -> None:
    require_at_most(count, MAX_NEIGHBOURS, "pairs of lines that cross or lie close together")
