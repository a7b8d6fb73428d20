from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from market.rules.roles import STAFF
from offers.web.access import call_of, public


@public
def home(request: HttpRequest) -> HttpResponse:
    if request.user.is_authenticated and call_of(request).role in STAFF:
        return redirect("/operations/")
    return render(request, "base.html")
