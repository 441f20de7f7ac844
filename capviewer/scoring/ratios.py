"""Division in which "undefined" stays undefined."""


def ratio(part: float, whole: float, scale: float = 1.0) -> float | None:
    """`scale` × `part` / `whole`, or None when there is no whole."""
    return float(scale * part / whole) if whole else None
