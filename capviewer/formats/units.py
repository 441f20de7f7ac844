"""Units of voltage, as devices spell them."""

import unicodedata

# "?", "æ" and "â" are what is left of a micro sign that went through the wrong code page.
_PREFIXES = {
    "": 1e6, "m": 1e3, "milli": 1e3, "n": 1e-3, "nano": 1e-3,
    **dict.fromkeys(("u", "μ", "micro", "mikro", "mc", "?", "æ", "âμ", "\ufffd", "\x83ê"), 1.0),
}  # fmt: skip


def microvolts_per(unit: str) -> float | None:
    """How many µV one of this unit is, or None if it is no voltage."""
    name = unicodedata.normalize("NFKC", unit).casefold().replace(" ", "").strip("[]()")
    for volt in ("volts", "volt", "v"):
        if name.endswith(volt):
            return _PREFIXES.get(name.removesuffix(volt))
    return None
