"""The REST API of offer caps, must-offer and requests."""
