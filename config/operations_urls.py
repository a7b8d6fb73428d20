"""Included at the root. Importing an app's screens puts them on the site."""

from importlib import import_module

from django.urls import path

from offers.screens.site import site

for screens in (
    "offers.admin",
    "mitigation.admin",
    "auctions.admin",
    "settlement.admin",
    "config.operations",
):
    import_module(screens)

urlpatterns = [path("operations/", site.urls)]
