from django.urls import path

from mitigation.views import offering, requesting

urlpatterns = [
    path("offers/", offering.windows, name="windows"),
    path("offers/<window>/", offering.book, name="window"),
    path("offers/<window>/upload/", offering.upload, name="upload"),
    path("offers/<window>/resources/<code>/", offering.offer, name="offer"),
    path("offers/<window>/resources/<code>/check/", offering.check_offer, name="check-offer"),
    path("caps/", requesting.requests, name="requests"),
    path("caps/requests/<int:number>/", requesting.one_request, name="request"),
    path("caps/<auction>/exception/", requesting.ask_exception, name="ask-exception"),
    path("caps/<auction>/unit-cap/", requesting.ask_unit_cap, name="ask-unit-cap"),
    path("caps/<auction>/unit-cap/check/", requesting.check_unit_cap, name="check-unit-cap"),
]
