from datetime import UTC, datetime
from threading import Barrier

import pytest

from exporters import delivery
from exporters.delivery import Result, deliver
from meterhouse.errors import MeterhouseError
from meterhouse.ledger.database import Act, open_ledger
from meterhouse.ledger.outbox import Message, enqueue_new, pending, settle_by_hand

ACT = Act("test", datetime(2025, 1, 1, tzinfo=UTC))


@pytest.fixture
def ledger(engine, new_book, monkeypatch):
    monkeypatch.setattr(delivery, "BACKOFF", (0, 0, 0))
    book = new_book(engine, for_dbt=False)
    return open_ledger(book.paths, book.url)


def queue(ledger, *names):
    """Each name is a customer's letter, a subject's letter and a number."""
    enqueue_new(ledger, ACT, [Message(name, "test", "kind", name[0], name[1]) for name in names])
    return pending(ledger)


def test_intent_is_recorded_before_a_send_and_customers_go_side_by_side(ledger):
    together = Barrier(2, timeout=20)

    def send(one):
        together.wait()
        assert all(found.doubts for found in pending(ledger))
        return Result("delivered")

    assert deliver(ledger, ACT, queue(ledger, "ax1", "bx1"), send, workers=2).sent == {"kind": 2}
    assert queue(ledger, "ax1") == []


def test_a_failure_holds_up_only_the_later_messages_on_its_subject(ledger):
    def send(one):
        return Result("delivered") if one.message.message_id != "ax1" else 1 / 0

    done = deliver(ledger, ACT, queue(ledger, "ax1", "ax2", "ay1", "bx1"), send)
    assert [(one.message.message_id, len(one.attempts)) for one in pending(ledger)] == [("ax1", 4), ("ax2", 0)]
    assert done.waiting == 2 and "ZeroDivisionError" in done.failures[0]


def test_an_outage_ends_the_run_without_trying_every_message(ledger):
    waiting = queue(ledger, *(f"a{subject}1" for subject in "bcdefghij"))
    assert deliver(ledger, ACT, waiting, lambda _: Result("failed", "down")).waiting == 9
    assert sum(bool(one.attempts) for one in pending(ledger)) == 3


def test_a_person_can_clear_a_doubt_or_end_a_message(ledger):
    deliver(ledger, ACT, queue(ledger, "ax1"), lambda _: Result("unknown"))
    settle_by_hand(ledger, ACT, "ax1", "cleared")
    assert [one.doubts for one in pending(ledger)] == [[]]
    settle_by_hand(ledger, ACT, "ax1", "dropped")
    with pytest.raises(MeterhouseError, match="no message 'ax1' is waiting"):
        settle_by_hand(ledger, ACT, "ax1", "delivered")
