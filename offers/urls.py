from django.urls import path

from offers.views import aggregates, bids, receipts, resources, uploading

urlpatterns = [
    path("resources/", resources.resources, name="resources"),
    path("resources/<code>/", resources.resource, name="resource"),
    path("aggregates/", aggregates.aggregates, name="aggregates"),
    path("new-aggregate/", aggregates.build_aggregate, name="build-aggregate"),
    path("new-aggregate/check/", aggregates.check_aggregate, name="check-aggregate"),
    path("aggregates/<code>/", aggregates.aggregate, name="aggregate"),
    path("offers/<window>/template.<kind:kind>", uploading.template, name="offer-template"),
    path("offers/<window>/receipts.<kind:kind>", receipts.all_receipts, name="receipts"),
    path("offers/<window>/new-bid/", bids.new_bid, name="new-bid"),
    path("offers/<window>/check-bid/", bids.check_bid, name="check-bid"),
    path("offers/<window>/bids/<code>/", bids.bid, name="bid"),
    path("receipts/<int:position>/", receipts.receipt, name="receipt"),
    path("receipts/<int:position>.json", receipts.proof, name="receipt-proof"),
    path("auctions/<window>/book.txt", receipts.sealed_book, name="sealed-book"),
    path("check/", receipts.check, name="check"),
]
