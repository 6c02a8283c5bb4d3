"""The Ride-the-Mood trading rule, shared by the strategy and the compiled sweep."""


def wants_long(is_long: bool, mood_ma: float, band: float) -> bool:
    """Buy above the band, sell below minus the band, and otherwise stay put (also on NaN)."""
    return (mood_ma > band) | (is_long & (not mood_ma < -band))
