"""The REST API. A route under /api/v1/ may gain fields and filters, and never loses any."""

from django.urls import URLPattern, URLResolver, include, path, re_path

from auctions.api import parameters, public, results, trades
from config.api import caller, pages
from mitigation.api import offering, requesting
from offers.api import aggregates, bids, offers, resources
from offers.api.routes import route
from settlement import api as settlement

_AUCTION = [
    route("", get=public.get_auction),
    route("default-caps/", get=offering.get_default_caps),
    route("book/", get=public.list_sealed_book),
    route("result/", get=public.get_result),
    route("holdings/", get=offering.list_holdings),
    route("offers/", get=offering.list_offers, post=offers.submit_offers),
    route(
        "offers/<str:resource>/",
        get=offering.get_offer,
        put=offers.submit_offer,
        delete=offers.withdraw_offer,
    ),
    route("offers/<str:resource>/revisions/", get=offers.list_offer_revisions),
    route("offer-preview/", post=offering.preview_offers),
    route("template/", get=offers.download_template),
    route("upload-preview/", post=offering.preview_upload),
    route("upload/", post=offers.upload_offers),
    route("bids/", get=bids.list_bids),
    route("bids/<str:bid>/", get=bids.get_bid, put=bids.submit_bid, delete=bids.withdraw_bid),
    route("bids/<str:bid>/revisions/", get=bids.list_bid_revisions),
    route("awards/", get=results.list_awards),
    route("capped-offers/", get=offering.list_capped_offers),
    route("changes/", get=results.list_changes),
]

_V1: list[URLPattern | URLResolver] = [
    route("me/", get=caller.get_caller),
    route("due/", get=caller.get_due),
    route("auctions/", get=public.list_auctions),
    path("auctions/<str:auction>/", include(_AUCTION)),
    route("parameters/", get=parameters.list_parameters),
    route("parameters/<int:id>/", get=parameters.get_parameters),
    route("receipts/<int:position>/", get=offers.get_receipt),
    route("receipts/<int:position>/<str:hash>/", get=offers.check_receipt),
    route("resources/", get=resources.list_resources),
    route("resources/<str:resource>/", get=resources.get_resource),
    route("positions/", get=resources.list_positions),
    route("commitments/", get=resources.list_commitments),
    route("payments/", get=results.list_payments),
    route("aggregates/", get=aggregates.list_aggregates, post=aggregates.request_aggregate),
    route("aggregates/<str:aggregate>/", get=aggregates.get_aggregate),
    route(
        "aggregates/<str:aggregate>/allocation/",
        get=aggregates.get_allocation,
        put=aggregates.file_allocation,
    ),
    route("aggregate-preview/", post=aggregates.preview_aggregate),
    route("sellers/", get=resources.list_sellers),
    route("trades/", get=trades.list_trades),
    route("trades/replacements/", post=trades.replace_commitment),
    route("trades/transfers/", post=trades.propose_transfer),
    route("trades/make-whole/", post=trades.request_make_whole),
    route("trades/<int:id>/", get=trades.get_trade),
    route("trades/<int:id>/confirm/", post=trades.confirm_transfer),
    route("trades/<int:id>/decline/", post=trades.decline_transfer),
    route("requests/", get=requesting.list_requests),
    route("requests/exceptions/", post=requesting.request_exception),
    route("requests/unit-caps/", post=requesting.request_unit_cap),
    route("requests/<int:id>/", get=requesting.get_request, delete=requesting.withdraw_request),
    route("unit-cap-preview/", post=requesting.preview_unit_cap),
    route("statements/", get=settlement.list_statements),
    route("statements/<str:statement>/", get=settlement.get_statement),
    route("statements/<str:statement>/lines/", get=settlement.list_statement_lines),
    route("statements/<str:statement>/lines/<int:number>/intervals/", get=settlement.list_line_intervals),
    route("statements/<str:statement>/file/", get=settlement.download_statement),
    route("peak-loads/", get=settlement.list_peak_loads),
    route("zonal-prices/", get=settlement.list_zonal_prices),
]

urlpatterns = [
    path("api/v1/", include(_V1)),
    path("api/schema/", pages.Schema.as_view(), name="api-schema"),
    path("api/docs/", pages.Docs.as_view(), name="api-docs"),
    re_path(r"^api/(?!(?:schema|docs)$)", pages.Nowhere.as_view()),
    path("account/tokens/", pages.own_tokens, name="tokens"),
    path("account/tokens/<int:number>/revoke/", pages.revoke, name="revoke-token"),
]
