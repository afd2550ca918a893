"""The sizes of ruptures."""

from typing import Any


class WellsAndCoppersmith:
    """The regressions of Wells and Coppersmith (1994)."""

    @staticmethod
    def mag_length_strike_slip(mag: Any) -> Any:
        """The surface rupture length in km. As in pyCSEP, it is their fit to all kinds of slip."""
        return 10 ** (0.69 * mag - 3.22)
