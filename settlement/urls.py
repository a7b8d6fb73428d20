from django.urls import path

from settlement import views

urlpatterns = [
    path("statements/", views.statements, name="statements"),
    path("statements/<code>/", views.statement, name="statement"),
    path("statements/<code>/<int:number>/", views.statement_line, name="statement-line"),
    path("statements/<code>/lines.<kind:kind>", views.statement_file, name="statement-file"),
    path("statements/<code>/case.zip", views.statement_file, {"kind": "zip"}, name="statement-case"),
    path("obligations/", views.obligations, name="obligations"),
    path("zonal-prices/<year:year>/", views.zonal_prices, name="zonal-prices"),
    path("zonal-prices/<year:year>/prices.<kind:kind>", views.zonal_prices_file, name="zonal-prices-file"),
]
