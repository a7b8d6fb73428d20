"""The operations screens."""
