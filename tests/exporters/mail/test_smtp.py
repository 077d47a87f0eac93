import socket

import pytest
from pydantic import ValidationError

from exporters.mail import smtp
from meterhouse.ledger.outbox import settle_by_hand
from meterhouse.settings.notifications import Smtp
from tests.smtp_server import HANG, LOSE, PASSWORD_VARIABLE, SmtpServer


def test_each_is_sent_once_over_one_connection(office, server):
    pdf = office.invoice()
    office.notice()
    assert office.send().sent == {"invoice": 1, "receipt": 1}
    assert not office.send().sent
    assert (len(server.messages), server.connections) == (2, 1)
    [attached] = server.messages[0].iter_attachments()
    assert (attached.get_filename(), attached.get_content()) == (pdf.name, pdf.read_bytes())
    assert server.envelopes[0].rcpt_tos == ["ap@acme.example"]


def test_after_a_lost_reply_only_a_person_sends_it_again(office, server):
    office.invoice()
    office.notice()
    server.faults["DATA"] = [LOSE]
    for _ in range(2):
        [failure] = office.send().failures
        assert "`meterhouse outbox retry email/invoice/INV-1` or `meterhouse outbox done" in failure
    assert len(server.messages) == 2
    settle_by_hand(office.ledger, office.act(), "email/invoice/INV-1", "cleared")
    assert office.send().sent == {"invoice": 1}
    first, other, again = (message["Message-ID"] for message in server.messages)
    assert first == again != other


def test_a_kill_leaves_one_message_in_doubt_for_good(office, server, monkeypatch):
    office.customer("bolt")
    office.invoice()
    office.invoice("bolt")
    hand_over = smtp._hand_over

    def killed(*arguments):
        hand_over(*arguments)
        raise SystemExit

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(smtp, "_hand_over", killed)
        office.send()
    assert [office.send().waiting for _ in range(3)] == [1, 1, 1]
    assert [message["To"] for message in server.messages] == ["ap@acme.example", "ap@bolt.example"]
    assert [step.state for step in office.waiting[0].steps] == ["started", "unknown", "refused"]


@pytest.mark.parametrize(("at", "fault"), [("DATA", "451 Later"), ("MAIL", "421 Enough"), ("ap@acme.example", LOSE)])
def test_a_passing_failure_is_tried_again_at_once(office, server, at, fault):
    office.notice()
    server.faults[at] = [fault]
    assert not office.send().failures
    assert len(server.messages) == 1


@pytest.mark.parametrize("at", ["DATA", "ap@acme.example"])
def test_a_550_waits_for_the_next_run_and_holds_up_nobody(office, server, at):
    office.customer("bolt")
    office.notice()
    office.notice(customer="bolt")
    server.faults[at] = ["550 No"]
    [failure] = office.send().failures
    assert failure.startswith("acme: ") and "550" in failure and len(server.messages) == 1
    assert office.send().sent == {"receipt": 1}


def test_of_several_addresses_a_busy_one_is_waited_for_and_a_dead_one_is_reported(office, server):
    office.customer("acme", email="a@acme.example; b@acme.example, Cy <c@acme.example>;")
    office.notice()
    server.faults.update({"b@acme.example": ["450 Busy"], "c@acme.example": ["550 Gone"]})
    delivery = office.send()
    assert [envelope.rcpt_tos for envelope in server.envelopes] == [["a@acme.example", "b@acme.example"]]
    assert delivery.waiting == 0 and "550 to c@acme.example" in delivery.failures[0]


def test_customers_that_always_fail_do_not_starve_the_rest(office, server, monkeypatch):
    monkeypatch.setattr("exporters.delivery._HOPELESS_ROUNDS", 1)
    office.customer("bolt")
    office.notice()
    office.notice(customer="bolt")
    server.faults["ap@acme.example"] = ["450 Busy"] * 9
    assert [office.send().waiting for _ in range(2)] == [2, 1]


def test_an_unreachable_server_is_tried_once_however_many_wait(office):
    for number in range(1000):
        office.customer(f"c{number}")
        office.notice(customer=f"c{number}")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        office.notifications = {"smtp": {"host": "127.0.0.1", "port": deaf.getsockname()[1]}}
        delivery = office.send()
    assert (delivery.waiting, len(delivery.failures)) == (1000, 1)
    assert [step.state for pending in office.waiting for step in pending.steps] == ["started", "failed"]


def test_a_server_that_hangs_ends_the_run(office, server, monkeypatch):
    monkeypatch.setattr(smtp, "LAST_REPLY_TIMEOUT", 0.05)
    office.notice()
    office.notice()
    server.faults["DATA"] = [HANG]
    assert office.send().waiting == 2
    assert [len(pending.doubts) for pending in office.waiting] == [1, 0]


@pytest.mark.parametrize(("security", "password"), [("starttls", "s3cret"), ("tls", "s3crét")])
def test_a_login_needs_a_trusted_certificate_and_its_password_is_never_shown(office, monkeypatch, security, password):
    office.notice()
    office.notice()
    monkeypatch.delenv(PASSWORD_VARIABLE, raising=False)
    with SmtpServer(security, login=("kim", password)) as server:
        office.notifications = {"smtp": server.settings}
        assert f"{PASSWORD_VARIABLE} is not set" in office.send().failures[0]
        monkeypatch.setenv(PASSWORD_VARIABLE, "mistyped")
        other, trusted = office.paths.root / "other.pem", office.paths.root / "trusted.pem"
        SmtpServer(security).authority.cert_pem.write_to_path(other)
        server.authority.cert_pem.write_to_path(trusted)
        monkeypatch.setenv("SSL_CERT_FILE", str(other))
        assert "certificate verify failed" in office.send().failures[0] and not server.logins
        monkeypatch.setenv("SSL_CERT_FILE", str(trusted))
        [failure] = office.send().failures
        assert "535" in failure and "mistyped" not in failure
        monkeypatch.setenv(PASSWORD_VARIABLE, password)
        assert office.send().sent == {"receipt": 2}
    assert not any(secret.encode() in office.paths.ledger.read_bytes() for secret in (password, "mistyped"))


def test_nothing_is_sent_to_a_server_that_does_not_offer_starttls(office, server):
    office.notifications["smtp"]["security"] = "starttls"
    office.notice()
    assert "STARTTLS" in office.send().failures[0] and not server.messages


def test_a_password_goes_unencrypted_only_to_loopback():
    login = {"security": "none", "username": "kim", "password_env": "P"}
    assert all(Smtp(host=host, **login) for host in ("localhost", "127.0.0.1", "::1"))
    with pytest.raises(ValidationError, match="unencrypted"):
        Smtp(host="mail.example", **login)


@pytest.mark.parametrize("smtputf8", [True, False])
def test_any_server_takes_a_foreign_domain_but_a_foreign_mailbox_needs_smtputf8(office, smtputf8):
    office.customer("acme", email="ap@straße.example")
    office.customer("bolt", email="jörg@bolt.example")
    office.notice()
    office.notice(customer="bolt")
    with SmtpServer(smtputf8=smtputf8) as server:
        office.notifications = {"smtp": server.settings}
        assert ["SMTPUTF8" in failure for failure in office.send().failures] == ([] if smtputf8 else [True])
    expected = [["ap@xn--strae-oqa.example"], ["jörg@bolt.example"]]
    assert [envelope.rcpt_tos for envelope in server.envelopes] == expected[: 1 + smtputf8]
