"""Numbers with as many digits as their errors warrant."""

import math

_MOST_DIGITS = 12


def error(size: float) -> str:
    """Return an error to one digit: 60, 0.003 or 2e-09."""
    return f"{float(f'{size:.0e}'):g}"


def measured(value: float, size: float) -> str:
    """Return a value ± its error, to that error's digit. An error of 0 is unknown."""
    if not (0 < size < 1e300 and math.isfinite(value)):
        return f"{value:.6g}"
    place = int(f"{size:.0e}".partition("e")[2])
    rounded = round(value, -place) + 0.0  # the sum has no negative zero
    digits = int(f"{rounded:e}".partition("e")[2]) - place + 1
    if (place >= -4 or abs(rounded) >= 1e-3) and place <= 6 and digits <= _MOST_DIGITS:
        return f"{rounded:.{max(-place, 0)}f} ± {error(size)}"
    return f"{rounded:.{min(max(digits, 1), _MOST_DIGITS)}g} ± {error(size)}"
