"""Sellers' programs, which repeat a request under its idempotency key until it is answered."""

import json

from tests.stack.market import UNIT_MW
from tests.stack.servers import wait_for

# Every price ends in these cents, so that a log can be searched for any of them.
CENTS = "37"


def ten_blocks(chance):
    prices = sorted(chance.randrange(100, 330) for _ in range(10))
    return [{"ucap_mw": f"{UNIT_MW / 10}", "price": f"{price}.{CENTS}"} for price in prices]


def _headers(seller, key, content_type):
    return {
        "Authorization": f"Bearer {seller['token']}",
        "Idempotency-Key": key,
        "Content-Type": content_type,
    }


def offer_request(seller, unit, blocks, key):
    path = f"/api/v1/auctions/BRA/offers/{unit}/"
    return "PUT", path, json.dumps({"blocks": blocks}), _headers(seller, key, "application/json")


def upload_request(seller, offers, key):
    rows = [f"{unit},annual,{b['ucap_mw']},{b['price']}" for unit, blocks in offers.items() for b in blocks]
    part = 'Content-Disposition: form-data; name="file"; filename="offers.csv"'
    body = "\r\n".join(["--edge", part, "", "resource,season,ucap_mw,price", *rows, "--edge--", ""])
    return (
        "POST",
        "/api/v1/auctions/BRA/upload/",
        body,
        _headers(seller, key, "multipart/form-data; boundary=edge"),
    )


def until_answered(deployment, request):
    def attempt():
        status, body = deployment.request(*request)
        return status < 500 and (status, body)

    return wait_for(attempt, f"an answer to {request[1]}")


def sealed_book(deployment):
    """The public list of receipts."""
    receipts = set()
    while True:
        status, page = deployment.request(
            "GET", f"/api/v1/auctions/BRA/book/?limit=1000&offset={len(receipts)}"
        )
        assert status == 200, page
        receipts |= {(row["position"], row["hash"]) for row in page["results"]}
        if not page["next"]:
            return receipts
