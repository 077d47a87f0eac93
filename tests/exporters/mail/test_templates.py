import re
from datetime import date
from email.header import decode_header, make_header

import pytest

from exporters.mail import check_templates, copy_templates
from meterhouse.errors import MeterhouseError


def text(message, part="plain"):
    return message.get_body(part).get_content()


def override(office, name, content):
    office.notifications["templates"] = "own"
    (office.paths.root / "own").mkdir(exist_ok=True)
    (office.paths.root / "own" / name).write_text(content)


@pytest.mark.parametrize(
    "name",
    [
        "Eve\r\nBcc: eve@evil.example\r\n\r\n.\r\nQUIT",
        "=?utf-8?q?Eve=0ABcc:_eve@evil.example?=",
        '<script>{{ 7 * 7 }}</script>", eve@evil.example, "' + "long " * 20,
        "Müller, Söhne <eve@evil.example>\u2028株式会社",
    ],
    ids=["lines", "encoded", "markup", "foreign"],
)
def test_a_name_is_only_ever_text(office, server, name):
    office.seller["name"] = name
    office.customer("acme", name=name)
    office.invoice()
    office.send()
    [message], [envelope], shown = server.messages, server.envelopes, " ".join(name.split())
    assert len(message.keys()) == 8 and envelope.rcpt_tos == ["ap@acme.example"] and envelope.content.isascii()
    assert [address.addr_spec for address in message["From"].addresses] == ["billing@example.com"]
    assert str(make_header(decode_header(dict(message.raw_items())["Subject"]))) == f"Invoice INV-1 from {shown}"
    assert f"Hello {shown}," in text(message) and not re.search("<script|<eve", text(message, "html"))


def test_amounts_and_dates_are_in_the_customers_locale(office, server):
    office.customer("acme", locale="de_DE")
    office.notice(currency="EUR")
    office.notice("trial_ending", plan="Pro", step="convert", on_date=date(2025, 6, 1))
    office.send()
    assert "1.234,50\xa0€ for invoice INV-1 on 05.05.2025" in text(server.messages[0])
    assert server.messages[1]["Subject"] == "Your trial ends on 31.05.2025"


def test_a_credit_note_asks_for_no_payment(office, server):
    office.invoice(total=-50, document_type="credit_note", corrects="INV-0", payment_instructions="Wire it")
    office.send()
    [message] = server.messages
    assert message["Subject"].startswith("Credit note") and "credits you $50.00 against invoice INV-0" in text(message)
    assert not re.search("due|Wire", text(message))


def test_only_a_suspension_that_lies_ahead_is_announced(office, server):
    for day in (date(2200, 1, 1), date(2025, 1, 1), None):
        office.notice("overdue", step="warned", on_date=day)
    office.send()
    assert ["suspended" in text(message) for message in server.messages] == [True, False, False]


def test_one_file_is_overridden_and_the_html_follows_the_text(office, server):
    override(office, "receipt.txt", ".\n.Danke: {{ amount }}")
    office.notice()
    office.send()
    [message] = server.messages
    assert text(message).split() == [".", ".Danke:", "$1,234.50"] and "Danke" in text(message, "html")
    assert message["Subject"].startswith("Payment received")


@pytest.mark.parametrize("line", ["{{ totl }}", "{% if %}", "{{ seller.__class__ }}", "{% include '../own/x' %}"])
def test_a_broken_template_is_named_with_its_line_and_its_mail_waits(office, line):
    override(office, "x", "")
    override(office, "invoice.subject.txt", f"Hello\n{line}")
    with pytest.raises(MeterhouseError, match=r"^own/invoice\.subject\.txt:2: "):
        check_templates(office.workspace)
    office.invoice()
    assert "own/invoice.subject.txt:2" in office.send().failures[0] and not office.waiting[0].doubts


def test_the_copied_templates_pass_the_check_and_replace_no_edits(office):
    override(office, "receipt.txt", "Mine")
    assert len(copy_templates(office.paths.root / "own")) == 7 * 3 + 2 - 1
    assert (office.paths.root / "own/receipt.txt").read_text() == "Mine"
    check_templates(office.workspace)


@pytest.mark.parametrize("setting", ["sender", "templates"])
def test_the_check_names_a_wrong_setting(office, setting):
    office.notifications[setting] = "nothing"
    with pytest.raises(MeterhouseError, match=f"meterhouse.yaml: notifications.{setting}: "):
        check_templates(office.workspace)
