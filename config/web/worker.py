"""The embedded scheduler and worker: a thread for each queue, so that long work never holds up a close."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings
from django.db import connection

from journal import work
from journal.tasks import run_due

GRACE_SECONDS = 10

logger = logging.getLogger(__name__)


def _work(queue: str, stopping: threading.Event) -> None:
    while not stopping.is_set():
        try:
            run_due(queues=[queue])
        except Exception as error:
            # Only its kind: the message could quote a sealed price.
            logger.error("the %s queue met %s and will try again", queue, type(error).__name__)
            connection.close()
        stopping.wait(settings.TICK_SECONDS)
    connection.close()


@contextmanager
def working() -> Iterator[None]:
    """Work that outlasts the grace is left to its lease, and done again at the next start."""
    stopping = threading.Event()
    threads = [
        threading.Thread(target=_work, args=(queue, stopping), name=f"queue-{queue}", daemon=True)
        for queue in sorted({duty.queue for duty in work.DUTIES.values()})
    ]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stopping.set()
        deadline = time.monotonic() + GRACE_SECONDS
        for thread in threads:
            thread.join(max(0, deadline - time.monotonic()))
