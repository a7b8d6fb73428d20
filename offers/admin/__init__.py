"""Operations screens for participants, resources, aggregates and positions."""

from offers.admin import aggregates, participants, resources, uploads

__all__ = ["aggregates", "participants", "resources", "uploads"]
