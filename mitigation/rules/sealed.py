"""The caps and affiliations of a sealed book."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from mitigation.rules.defaults import Basis


def holding_key(seller: str, resource: str) -> str:
    return f"{seller}/{resource}"


@dataclass(frozen=True)
class SealedCaps:
    """By `holding_key`. What is in neither `caps` nor `lacking` is not existing generation."""

    caps: Mapping[str, int]
    owners: Mapping[str, str] = field(default_factory=dict)
    """By seller, for those that have affiliates."""
    bases: Mapping[str, str] = field(default_factory=dict)
    """Where it is not the default."""
    lacking: Mapping[str, str] = field(default_factory=dict)
    """Why there is no cap yet."""

    def cap_of(self, seller: str, resource: str) -> tuple[int | None, Basis]:
        key = holding_key(seller, resource)
        cap = self.caps.get(key)
        return cap, Basis(self.bases.get(key, Basis.EXEMPT if cap is None else Basis.DEFAULT))
