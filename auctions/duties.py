"""The kinds of due work. Each one's subject is an auction's or a run's code."""

from datetime import timedelta

OPEN = "auctions.open"
CHECK = "auctions.check"
CLOSE = "auctions.close"
CLEAR = "auctions.clear"
PUBLISH = "auctions.publish"

CHECK_AHEAD = timedelta(days=1)
