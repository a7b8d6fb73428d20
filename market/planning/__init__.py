"""Planning parameters from tables. Needs no Django.

Each `with_` function takes parameters and tables, as paths or as (name, bytes), and returns new, checked
parameters or raises BadInput.
"""

from market.planning.building import with_eue_curves, with_seasonal_vrr_curves, with_vrr_curves
from market.planning.folders import parameter_files, read_parameters
from market.planning.revising import with_cetls, with_curve_sets, with_demand, with_seasons

__all__ = [
    "parameter_files",
    "read_parameters",
    "with_cetls",
    "with_curve_sets",
    "with_demand",
    "with_eue_curves",
    "with_seasonal_vrr_curves",
    "with_seasons",
    "with_vrr_curves",
]
