"""How long the operations screens take with a large synthetic book, open and then cleared.

    python -m tests.benchmarks.operations_pages [--blocks N] [--repeats N] [--cpu]

Requests go through every middleware, in this process, on SQLite in a temporary folder. The target is for pages.
The slow parts that a page fetches once it is drawn are timed on their own.
"""

import html
import os
import random
import re
import tempfile
import time
from datetime import UTC, datetime, timedelta

import click
import numpy as np

TARGET_MS = 300
BLOCKS_EACH, SELLERS = 5, 80


def open_book(blocks):
    """PJM's 2025/26 areas and curves, with 160,000 MW on offer."""
    from config.demo.pjm_2025_26 import PARAMETERS
    from market.actions import post_parameters
    from mitigation.actions import choose_cap_method
    from offers import actions
    from offers.rules.resources import Rating, ResourceFacts
    from offers.rules.terms import Block, OfferDraft, Terms
    from tests.world import World

    world, draw = World(datetime.now(UTC), PARAMETERS.delivery_year), random.Random(1)
    by, year, size = world.operator, world.year, max(1_600_000 // blocks, 1)
    post_parameters(by, parameters=PARAMETERS)
    choose_cap_method(by, delivery_year=year, method="net-cone-b", inputs={"balancing_ratio": "0.8"})
    sellers = [world.seller(f"S{n}") for n in range(SELLERS)]
    places = [zone.zone for zone in PARAMETERS.zones]
    fleet = [
        ResourceFacts(
            code=f"U{n}",
            name=f"Unit {n}",
            seller=sellers[n % SELLERS],
            technology="coal",
            location=draw.choice(places),
        )
        for n in range(blocks // BLOCKS_EACH)
    ]
    actions.record_resources(by, resources=fleet)
    whole = size * BLOCKS_EACH
    ratings = [Rating(resource=unit.code, icap=whole, cir=whole, ucap={"annual": whole}) for unit in fleet]
    actions.rate_resources(by, delivery_year=year, ratings=ratings, reason="Synthetic")
    world.open(needs_approval=True, closes_at=world.now + timedelta(hours=2))
    for n, seller in enumerate(sellers):
        drafts = []
        for unit in fleet[n::SELLERS]:
            prices = sorted(draw.sample(range(30_000), BLOCKS_EACH))
            terms = Terms(blocks=[Block(ucap=size, price=price) for price in prices])
            drafts.append(OfferDraft(resource=unit.code, terms=terms))
        if drafts:
            actions.submit_offers(world.trader(seller), window="BRA", offers=drafts)
    return world


def measure(client, url, repeats, clock):
    """Prints the page's time and its parts'. Returns the page's, in ms."""
    taken = []
    for _ in range(repeats + 1):
        start = clock()
        response = client.get(url)
        taken.append((clock() - start) * 1000)
        assert response.status_code == 200, url
    p95, parts = np.percentile(taken[1:], 95), []
    for part in re.findall(r'hx-get="([^"]*part=[^"]*)"', response.content.decode()):
        start = clock()
        assert client.get(html.unescape(part)).status_code == 200, part
        parts.append(f"then its slow part in {(clock() - start) * 1000:,.0f} ms")
    print(f"{p95:6.0f} ms  {url}", *parts, sep="  ", flush=True)
    return p95


@click.command()
@click.option("--blocks", default=20_000)
@click.option("--repeats", default=20)
@click.option("--cpu", is_flag=True, help="Count CPU time, for a machine that is busy with other work.")
def main(blocks, repeats, cpu):
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(FIRMWATT_HOME=home, FIRMWATT_RATE_LIMIT="0", DATABASE_URL="", REDIS_URL="")
        from config import boot

        boot.setup()
        from django.contrib.auth.models import User
        from django.test import Client

        from config.web.logins import set_login
        from journal.log import head

        world, client = open_book(blocks), Client(SERVER_NAME="localhost")
        set_login(world.operator, username="reader", role="operations")
        client.force_login(User.objects.get(), "django.contrib.auth.backends.ModelBackend")

        def worst(state, paths):
            print(f"{state}: the 95th percentile of {repeats} requests")
            clock = time.process_time if cpu else time.perf_counter
            return max(
                measure(client, f"/operations/{path}", repeats, clock) for path in ["", *paths.split()]
            )

        while_open = worst(
            "Open",
            "participants/ resources/ resources/U7/ positions/ parameter-sets/1/ auctions/BRA/ "
            "auctions/BRA/arrivals/ auctions/BRA/must-offer/ auctions/BRA/caps/",
        )
        world.close()
        cleared = worst(
            "Cleared",
            "auctions/BRA/book/ runs/ runs/BRA.1/ runs/BRA.1/charts/ runs/BRA.1/awards/ runs/BRA.1/certificate/ "
            "runs/BRA.1/mitigation/ runs/BRA.1/what-if/?lda=BGE&cetl=-500 runs/BRA.1/approve/ reports/ "
            f"journal/ journal/?q=U3999 journal/{head()[0]}/",
        )
        print(f"The slowest page: {max(while_open, cleared):.0f} ms (target {TARGET_MS} ms)")


if __name__ == "__main__":
    main()
