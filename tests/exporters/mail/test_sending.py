from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from exporters.mail import sending
from exporters.mail.addresses import recipients
from meterhouse.errors import MeterhouseError

LONG_AGO = datetime(2025, 5, 5, tzinfo=UTC)


def queue_only(office, server):
    server.faults["MAIL"] = ["550 Not today"]
    assert not office.send().sent


def test_a_run_as_of_another_date_neither_queues_nor_drops_notices(office, server):
    office.notice("overdue", step="past_due")
    queue_only(office, server)
    office.notices.clear()
    office.notice()
    assert office.send(LONG_AGO).sent == {"overdue": 1}
    assert not office.send(datetime.now(UTC) + timedelta(days=2)).sent


def test_a_folder_takes_any_date_and_a_killed_write_is_repeated(office, monkeypatch):
    for key in ("../a b", "../A/b"):
        office.customer(key, email="ap@acme.example")
        office.notice(customer=key, subject="p")
    write = sending.write_letter

    def killed(*arguments):
        write(*arguments)
        raise SystemExit

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(sending, "write_letter", killed)
        office.send(LONG_AGO)
    assert office.send(LONG_AGO).sent == {"receipt": 2}
    names = {file.name.lower() for file in (office.paths.root / "mail").iterdir()}
    assert len(names) == 2 and all(name.startswith("receipt-a-b-p-") for name in names)


@pytest.mark.parametrize("why", ["more than 3 days", "cause has gone"])
def test_a_stale_notice_is_dropped_but_not_an_invoice_or_a_receipt(office, server, monkeypatch, why):
    office.invoice()
    office.notice()
    office.notice("overdue", step="past_due")
    queue_only(office, server)
    later = datetime.now(UTC) + timedelta(days=3, minutes=1 if "days" in why else -1)
    monkeypatch.setattr(sending, "now", lambda: later)
    if "gone" in why:
        office.notices.clear()
    delivery = office.send(later)
    assert delivery.sent == {"invoice": 1, "receipt": 1} and why in delivery.dropped[0] and not office.waiting


def test_a_notice_that_waited_gives_the_present_amount(office, server):
    notice = office.notice("overdue", step="past_due")
    queue_only(office, server)
    assert office.waiting[0].message.payload["amount"] == "1234.5000"
    notice["amount"] = Decimal(7)
    office.send()
    assert "$7.00" in server.messages[0].get_body("plain").get_content()


def test_a_voided_invoice_is_dropped(office):
    office.invoice()
    office.void("INV-1")
    assert office.send().dropped == ["acme: invoice INV-1: it was voided"]


def test_a_skipped_kind_is_not_queued(office):
    office.notifications["skip"] = ["receipt"]
    office.notice()
    delivery = office.send()
    assert not (delivery.sent or delivery.dropped or office.waiting)


def test_an_invoice_waits_for_an_address_and_its_pdf_without_filling_the_ledger(office):
    office.customer("acme", email=None)
    pdf = office.invoice()
    office.notice()
    for _ in range(2):
        assert "has no email" in office.send().failures[0]
    assert [len(pending.steps) for pending in office.waiting] == [1]
    office.notices.clear()
    office.customer("acme", email="ap@acme.example, nobody")
    expected = "acme: invoice INV-1: accounts/customers.csv: email: 'nobody' is not an email address"
    assert office.send().failures == [expected]
    office.customer("acme")
    pdf.unlink()
    assert "INV-1.pdf is missing" in office.send().failures[0]
    pdf.touch()
    assert office.send().sent == {"invoice": 1}


def test_an_address_cannot_carry_anything_else():
    for text in (
        "a@b.example\r\nBcc: c@d.example",
        "a@b.example> X",
        "a b@c.example",
        "a@b..example",
        "=?x?=@b.example",
    ):
        with pytest.raises(MeterhouseError, match="not an email address"):
            recipients(text)
