"""What a server keeps between requests, and the threads that keep it current."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime

from exporters.gateways import Gateways
from interfaces.api.answers import EntitlementsAnswer
from meterhouse.ledger.continuity import own_ledger
from meterhouse.ledger.tokens import live_tokens
from meterhouse.paths import Paths
from meterhouse.serving.directory import Account, Directory
from meterhouse.serving.editing import Editor
from meterhouse.serving.inbox import Inbox
from meterhouse.serving.marts import PublishedMarts, View
from meterhouse.serving.snapshot import Snapshot, Snapshots
from meterhouse.serving.tally import Tally
from meterhouse.serving.writing import Write

REFRESH_SECONDS = 0.5
FLUSH_SECONDS = 10
log = logging.getLogger("meterhouse")


class Service:
    def __init__(self, paths: Paths, url: str | None, clock: Callable[[], datetime]) -> None:
        self.paths, self.clock = paths, clock
        self.ledger = own_ledger(paths, url, is_pooled=True)
        self.directory = Directory(paths)
        self.settings = self.directory.tables.workspace.settings
        self.marts = PublishedMarts(paths, url)
        self.snapshots = Snapshots(self.marts, self.ledger, self.directory, clock)
        self.inbox, self.tally = Inbox(paths.inbox), Tally(self.ledger)
        variable = self.settings.api.redis_url_env
        self.gateways = Gateways(variable, self._describe) if variable else None
        self._reading_tokens = threading.Lock()
        self.refresh_tokens()
        self.snapshots.refresh()

    def account(self, customer_id: str) -> Account:
        with self.ledger.connect() as connection:
            return self.directory.tables.account(connection, customer_id)

    @contextmanager
    def marts_of(self, customer_id: str) -> Iterator[View]:
        """For a route about a customer, which must exist or have existed."""
        if customer_id not in self.snapshots.current.built:
            self.account(customer_id)
        with self.marts.built() as marts:
            yield marts

    def edit(self, write: Write, do: Callable[[Editor], str]) -> str:
        tables = self.directory.refresh()
        with self.marts.view() as marts:
            subject = do(Editor(tables, self.ledger, marts, write))
        self.snapshots.refresh()
        return subject

    def refresh_tokens(self) -> None:
        with self._reading_tokens:
            self.tokens = live_tokens(self.ledger)

    def entitlements(self, snapshot: Snapshot, customer_id: str) -> EntitlementsAnswer:
        return EntitlementsAnswer.of(
            customer_id, snapshot.of(customer_id), snapshot.as_of, self.settings.api.enforcement
        )

    @contextmanager
    def running(self) -> Iterator[None]:
        """Each task has a thread, so that a slow one does not delay a revocation."""
        tasks: dict[str, tuple[Callable[[], object], float]] = {
            "reading the tokens": (self.refresh_tokens, REFRESH_SECONDS),
            "reading the workspace": (self.directory.refresh, REFRESH_SECONDS),
            "reading the marts": (self.snapshots.refresh, REFRESH_SECONDS),
            "publishing to Redis": (self._publish, REFRESH_SECONDS),
            "writing the audit log": (lambda: self.tally.flush(self.clock()), FLUSH_SECONDS),
        }
        stopping = threading.Event()
        threads = [threading.Thread(target=_repeat, args=(name, *task, stopping)) for name, task in tasks.items()]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            stopping.set()
            for thread in threads:
                thread.join()
            self.tally.flush(self.clock())

    def _publish(self) -> None:
        if self.gateways:
            self.gateways.publish(self.snapshots.current, self.directory.tables, self.clock())

    def _describe(self, snapshot: Snapshot, customer_id: str) -> str:
        return self.entitlements(snapshot, customer_id).model_dump_json()


def _repeat(name: str, task: Callable[[], object], seconds: float, stopping: threading.Event) -> None:
    """The server answers from what it last read until the task works again."""
    last = None
    while not stopping.wait(seconds):
        try:
            task()
            last = None
        except Exception as error:
            if (cause := str(getattr(error, "orig", None) or error).strip()) != last:
                log.warning("%s failed: %s", name, cause)
            last = cause
