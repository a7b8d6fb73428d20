import pytest
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext

from config import operations_urls  # noqa: F401
from journal.log import head
from offers.screens.cells import address
from offers.screens.site import site as operations
from tests.operations.markets import MARKUP
from tests.world import snapshot

# It only takes what a preview sends.
UNSEEN = {"post-parameters"}


def addresses(arguments):
    """Fails for a screen whose arguments `Market.busy` does not give."""
    return {screen: address(screen, *arguments.get(screen, ())) for screen in operations.roles}


def desks(site):
    return {"operations": site.desk("second"), "monitor": site.desk("monitor", "monitor")}


def test_each_screen_opens_for_its_roles_alone_and_reading_changes_nothing(site):
    urls = addresses(site.busy())
    staff = desks(site)
    clients = {role: desk.client for role, desk in staff.items()} | {
        "trader": site.client("t", "trader", "A"),
        "viewer": site.client("v", "viewer", "A"),
        "lse": site.client("l", "lse", "L-G0"),
    }
    before = head(), snapshot()
    for screen, url in urls.items():
        assert Client().get(url).url.startswith("/login/")
        for role, client in clients.items():
            if role not in operations.roles[screen]:
                assert (client.get(url).status_code, client.post(url).status_code) == (403, 403) or (
                    client.get(url).status_code,
                    client.post(url).status_code,
                ) == (403, 405), (role, url)
            elif screen not in UNSEEN:
                staff[role].source(url)
                assert client.post(url).status_code in (200, 400, 405) or screen == "retry-work", url
    assert (head(), snapshot()) == before


def test_the_monitor_acts_only_by_reviewing():
    assert [screen for screen, roles in operations.roles.items() if list(roles) == ["monitor"]] == [
        "review-request"
    ]


def test_the_monitor_is_offered_no_form_that_it_cannot_open(site):
    urls = addresses(site.busy())
    monitor = site.desk("monitor", "monitor")
    closed = [url for screen, url in urls.items() if "monitor" not in operations.roles[screen]]
    for screen, url in urls.items():
        if "monitor" in operations.roles[screen]:
            page = monitor.source(url)
            assert not [each for each in closed if f'href="{each}' in page], url


def test_every_list_and_form_opens_in_an_empty_market(site):
    desk = site.desk()
    plain = [route.name for route in operations.routes if not route.pattern.converters]
    assert len(plain) > 25
    for screen in set(plain) - UNSEEN:
        desk.read(screen)
    assert "Nothing needs attention." in desk.read("index")


@pytest.mark.parametrize(
    "path",
    [
        "auth/user/",
        "auth/group/",
        "otp_totp/totpdevice/",
        "offers/offer/",
        "offers/participant/add/",
        "autocomplete/",
        "search/",
        "offers/participant/A/change/",
        "participants/A/delete/",
        "participants/A/history/",
        "password_change/",
        "r/1/1/",
    ],
)
def test_no_stock_admin_view_is_routed(site, path):
    site.seller("A")
    client = site.desk().client
    assert client.get(f"/operations/{path}").status_code == 404


def test_names_that_hold_markup_stay_text(site):
    urls = addresses(site.busy(name=MARKUP))
    desk, shown = site.desk(), 0
    for screen, url in urls.items():
        if "operations" in operations.roles[screen] and screen not in UNSEEN:
            if desk.client.get(url)["Content-Type"].startswith("text/html"):
                page = desk.source(url)
                assert "<script>alert" not in page, url
                shown += "&lt;script&gt;alert" in page
    assert shown >= 10


def test_no_screen_makes_more_queries_for_more_rows(site):
    from django.db import transaction

    def counts(sellers):
        site.now = start
        with transaction.atomic():
            urls, staff, found = addresses(site.busy(sellers)), desks(site), {}
            for screen in urls.keys() - UNSEEN:
                desk = staff[operations.roles[screen][0]]
                with CaptureQueriesContext(connection) as queries:
                    desk.source(urls[screen])
                found[screen] = len(queries)
            transaction.set_rollback(True)
        return found

    start = site.now
    few, many = counts(2), counts(6)
    # The export streams, and so fetches each event that may be large on its own.
    assert {screen for screen in few if many[screen] > few[screen]} <= {"journal-export"}
