"""Operations screens for offer caps, sellers' requests and the monitor's reports."""

from mitigation.admin import caps, reports, requests

__all__ = ["caps", "reports", "requests"]
