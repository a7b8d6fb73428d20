"""The one kind of due work. Its subject is a delivery year."""

SETTLE = "settlement.settle"
