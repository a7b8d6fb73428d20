"""The operations screens that span apps, or that show an app which lies beneath logins and roles."""

from config.operations import dashboard, exports, journal, parameters, revisions, users, work

__all__ = ["dashboard", "exports", "journal", "parameters", "revisions", "users", "work"]
