from mitigation.actions.caps import choose_cap_method, supply_default_acr
from mitigation.actions.requests import (
    decide_request,
    preview_unit_cap,
    request_exception,
    request_unit_cap,
    review_request,
    set_deadlines,
    withdraw_request,
)

__all__ = [
    "choose_cap_method",
    "decide_request",
    "preview_unit_cap",
    "request_exception",
    "request_unit_cap",
    "review_request",
    "set_deadlines",
    "supply_default_acr",
    "withdraw_request",
]
