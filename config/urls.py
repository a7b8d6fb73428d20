from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import LogoutView
from django.templatetags.static import static
from django.urls import include, path
from django.views.generic import RedirectView

from config.web import account, home, login

handler400 = "config.web.errors.bad_request"
handler403 = "config.web.errors.forbidden"
handler404 = "config.web.errors.not_found"
handler500 = "config.web.errors.server_error"

urlpatterns = [
    path("", include("config.api_urls")),
    path("", home.home, name="home"),
    path("favicon.ico", login_not_required(RedirectView.as_view(url=static("firmwatt/icon.svg")))),
    path("login/", login.Login.as_view(), name="login"),
    path("login/code/", login.second_step, name="second-step"),
    path("logout/", login_not_required(LogoutView.as_view()), name="logout"),
    # Everyone uses one login page, so that throttling and the second step have no way round.
    path(
        "operations/login/", login_not_required(RedirectView.as_view(pattern_name="login", query_string=True))
    ),
    path("account/", account.account, name="account"),
    path("account/password/", account.PasswordChange.as_view(), name="password"),
    path("account/two-step/", account.two_step, name="two-step"),
    path("", include("offers.urls")),
    path("", include("mitigation.urls")),
    path("", include("auctions.urls")),
    path("", include("settlement.urls")),
    path("", include("config.operations_urls")),
]
