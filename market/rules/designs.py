"""The auction designs."""

from enum import StrEnum


class Design(StrEnum):
    MATCHED = "matched"
    SEASONAL = "seasonal"
    SEASONAL_VRR = "seasonal-vrr"
    REVENUE_FLOOR = "revenue-floor"
    INCREMENTAL = "incremental"
    TRANSITION = "transition"

    @property
    def is_seasonal(self) -> bool:
        """Whether offers have a part for each season, priced per MW of ICAP, in place of UCAP blocks."""
        return self in (Design.SEASONAL, Design.SEASONAL_VRR, Design.REVENUE_FLOOR)

    @property
    def is_base(self) -> bool:
        """Whether a Base Residual Auction can use this design."""
        return self not in (Design.INCREMENTAL, Design.TRANSITION)
