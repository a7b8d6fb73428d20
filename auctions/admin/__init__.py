"""Operations screens for the calendar, windows, runs and trades."""

from auctions.admin import approval, calendar, runs, studies, trades, windows

__all__ = ["approval", "calendar", "runs", "studies", "trades", "windows"]
