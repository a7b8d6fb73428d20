"""The REST API of the calendar, results and trades."""
