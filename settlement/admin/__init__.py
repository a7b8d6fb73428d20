"""Operations screens for emergencies, meter data, load, settlement runs and statements."""

from settlement.admin import emergencies, ledger, load, statements

__all__ = ["emergencies", "ledger", "load", "statements"]
