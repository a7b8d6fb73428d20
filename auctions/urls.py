from django.urls import path

from auctions.views import public, results, trades

urlpatterns = [
    path("auctions/", public.calendar, name="calendar"),
    path("calendar.<kind:kind>", public.calendar_file, name="calendar-file"),
    path("auctions/<code>/", public.auction, name="auction"),
    path("auctions/<code>/prices.<kind:kind>", public.prices_file, name="prices-file"),
    path("parameters/", public.parameter_years, name="parameter-years"),
    path("parameters/<year:year>/", public.parameters, name="parameters"),
    path("parameters/<year:year>/<int:version>/", public.parameters, name="parameters"),
    path(
        "parameters/<year:year>/<int:version>/all.xlsx", public.parameter_workbook, name="parameter-workbook"
    ),
    path("parameters/<year:year>/<int:version>/<table>.csv", public.parameter_table, name="parameter-table"),
    path("results/", results.results, name="results"),
    path("results/<code>/", results.result, name="result"),
    path("results/<code>/awards.<kind:kind>", results.awards_file, name="awards-file"),
    path("commitments/", results.commitments, name="commitments"),
    path("commitments/payments/", results.payments, name="payments"),
    path("trades/", trades.trades, name="trades"),
    path("trades/<int:number>/", trades.trade, name="trade"),
    path("trades/new-replacement/", trades.new_replacement, name="new-replacement"),
    path("trades/new-transfer/", trades.new_transfer, name="new-transfer"),
]
