"""gunicorn, PostgreSQL, Redis, prefork workers and beat, as the compose file runs them."""

import json
import random
import re
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from celery import Celery

from tests.stack import faults, sellers, servers
from tests.stack.deployment import PROCESSES, SERVICES, Deployment
from tests.stack.servers import wait_for

pytestmark = [
    pytest.mark.stack,
    pytest.mark.skipif(not servers.INSTALLED, reason="PostgreSQL's and Redis's servers are not installed"),
]


def move_through_sqlite(deployment, outcome):
    """Back up, restore into SQLite, and move from there to a new PostgreSQL database."""
    embedded = {"FIRMWATT_ENV": "", "DATABASE_URL": ""}
    moved = {"DATABASE_URL": deployment.postgres.create("moved")}
    deployment.run("firmwatt", "journal", "export", "first.jsonl.gz")
    deployment.run("firmwatt", "journal", "import", "first.jsonl.gz", **embedded)
    deployment.run("firmwatt", "journal", "export", "second.jsonl", **embedded)
    deployment.run("firmwatt", "manage", "migrate", **moved)
    deployment.run("firmwatt", "journal", "import", "second.jsonl", **moved)
    assert deployment.market("outcome", **moved) == outcome


def test_a_market_struck_by_every_fault_ends_as_an_undisturbed_one_does():
    undisturbed, _, _ = faults.play(seed=1, afterwards=move_through_sqlite)
    assert undisturbed["events"].pop("OfferSubmitted") == faults.SELLERS * faults.UNITS
    assert set(undisturbed["events"].values()) == {1}
    assert any(undisturbed["balances"].values()) and sum(undisturbed["balances"].values()) == 0

    outcome, struck, logs = faults.play(seed=1, faults=faults.FAULTS)
    assert outcome["events"].pop("OfferSubmitted") == faults.SELLERS * faults.UNITS
    assert outcome == undisturbed, struck

    entries = [json.loads(line) for log in logs.values() for line in log.splitlines()]
    assert any("errors" in entry for entry in entries)
    said = json.dumps([{**entry, "time": "", "process": "", "errors": ""} for entry in entries])
    assert not re.search(rf"\b\d{{3}}\.?{sellers.CENTS}\b", said)


@pytest.fixture
def deployment():
    with Deployment(**faults.QUICK, FIRMWATT_METRICS_TOKEN="scrape", FIRMWATT_RATE_LIMIT="0") as started:
        yield started


def test_in_a_race_with_the_deadline_the_book_holds_just_the_acknowledged_offers(deployment):
    market = deployment.market("prepare", 8, 1)
    deployment.start_all()
    deployment.wait_for_window()

    def revise_until_refused(seller):
        chance, last, stop = random.Random(seller["units"][0]), None, time.monotonic() + 120
        while time.monotonic() < stop:
            request = sellers.offer_request(
                seller, seller["units"][0], sellers.ten_blocks(chance), str(chance.random())
            )
            status, body = deployment.request(*request)
            if status != 200:
                assert body["error"]["code"] == "window-closed"
                return last
            last = (body["position"], body["hash"])
        raise AssertionError("the window never closed")

    with ThreadPoolExecutor(8) as pool:
        racing = [pool.submit(revise_until_refused, seller) for seller in market.values()]
        wait_for(
            lambda: len(deployment.query("SELECT 1 FROM offers_offer")) == 8, "every seller's first offer"
        )
        deployment.market("close", 2)
    wait_for(lambda: deployment.query("SELECT 1 FROM auctions_run WHERE state = 'published'"), "publication")
    assert sellers.sealed_book(deployment) == {future.result() for future in racing}
    last = dict(deployment.query("SELECT type, max(position) FROM journal_event GROUP BY type"))
    assert last["OfferSubmitted"] < last["WindowSealed"]


def test_health_checks_pass_and_readiness_notices_a_stalled_worker(deployment):
    def healthy(name):
        return deployment.run(*SERVICES[name]["healthcheck"]["test"][1:], check=False).returncode == 0

    deployment.start_all()
    assert all(map(healthy, PROCESSES))
    assert deployment.request("GET", "/login/", headers={"X-Forwarded-Proto": "http"})[0] == 301
    assert deployment.request("GET", "/metrics")[0] == 403
    metrics = deployment.request("GET", "/metrics", headers={"Authorization": "Bearer scrape"})[1]
    assert "firmwatt_work_failed 0.0" in metrics and "django_http_requests" in metrics

    deployment.processes["clearing"].freeze()
    stalled = ["no worker answers on the clearing queue"]
    wait_for(
        lambda: deployment.request("GET", "/readyz") == (503, {"status": "down", "faults": stalled}), "a 503"
    )
    assert (healthy("clearing"), healthy("web")) == (False, True)


def test_a_worker_holding_a_message_outlives_a_redis_crash(deployment):
    def ask():
        with Celery(broker=deployment.redis.url, set_as_current=False) as sender:
            sender.send_task("journal.answer", ["clearing"], queue="clearing")

    def is_polling():
        return any(client["cmd"] == "brpop" for client in deployment.redis.client.client_list())

    deployment.start("clearing")
    with deployment.lock("journal_heartbeat"):
        # Two messages keep both children waiting. The worker holds the third, and has room to poll for more.
        for _ in range(3):
            ask()
        deployment.wait_for(lambda: deployment.blocked_on("journal_heartbeat") == 2, "two tasks' start")
        deployment.wait_for(lambda: not deployment.redis.client.llen("clearing") and is_polling(), "a poll")
        # Dropping its subscription first makes sure that the loss is noticed with that poll unanswered.
        deployment.redis.client.client_kill_filter(_type="pubsub")
        deployment.redis.crash()
        deployment.wait_for(lambda: "broker lost" in deployment.logs()["clearing"], "word of the loss")
    deployment.redis.start()
    deployment.wait_for(is_polling, "a poll of the new Redis")
    ((now,),) = deployment.query("SELECT now()")
    ask()
    deployment.wait_for(
        lambda: deployment.query("SELECT 1 FROM journal_heartbeat WHERE at > %s", now), "an answer"
    )


def test_the_stack_command_starts_every_process_and_stops_them(deployment):
    deployment.start("stack", ["firmwatt", "stack", "--port", str(deployment.port)])
    stack = deployment.processes["stack"].running
    try:
        deployment.wait_until_ready()
    finally:
        stack.terminate()
        assert stack.wait(120) == 0
    with pytest.raises(ConnectionError):
        deployment.request("GET", "/healthz")
