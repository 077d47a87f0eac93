"""Planted secrets reach no terminal, log, database or file."""

import socket
from urllib.parse import urlsplit

import pytest

from tests.book import parse
from tests.stripe_fake import FakeStripe

PLANTED = "pl4nted"


@pytest.mark.long
def test_no_secret_is_shown_or_stored(new_book, monkeypatch, dummy_account):
    book = new_book("postgres")
    book.url = urlsplit(book.url)._replace(netloc=f"postgres:{PLANTED}-pg@").geturl()
    with socket.socket() as closed, FakeStripe() as fake:
        closed.bind(("127.0.0.1", 0))
        nowhere = f"127.0.0.1:{closed.getsockname()[1]}"
        variables = dict.fromkeys(("TOKEN", "SMTP", "HOOK", "KAFKA", "AWS_SECRET_ACCESS_KEY"), PLANTED)
        variables |= {"STRIPE_API_KEY": f"sk_test_{PLANTED}", "AWS_ENDPOINT_URL": f"http://{nowhere}", "CRM": book.url}
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        book.settings |= parse(f"""
            sources:
              metrics: {{type: prometheus, url: "http://{nowhere}", start: 2025-05-04, token_env: TOKEN,
                        metrics: [{{selector: calls_total, kind: counter, tenant_label: org, feature: unit}}]}}
              bucket: {{type: files, path: "s3://usage/*"}}
            accounts: {{queries: {{discounts: {{url_env: CRM, query: "select 'a' as customer_id, 5 as percent"}}}}}}
            stripe: {{api_base: "{fake.url}"}}
            notifications:
              sender: billing@example.com
              smtp: {{host: 127.0.0.1, port: {nowhere.split(":")[1]}, username: kim, password_env: SMTP}}
            events:
              timeout: 1s
              webhooks: {{app: {{url: "http://{nowhere}", secret_env: HOOK}}}}
              kafka: {{servers: "{nowhere}", options_env: {{sasl.password: KAFKA}}}}
        """)
        book.catalog["plans"]["p"] = {"currency": "USD", "fee": "10"}
        for name, collection in (("a", "manual"), ("b", "stripe_invoice")):
            book.add(
                "customers",
                customer_id=name,
                name=name,
                email="a@example.com",
                collection=collection,
                stripe_customer_id=name,
            )
            book.add("subscriptions", subscription_id=name, customer_id=name, plan="p", start_date="2025-04-01")
        book.save()
        gaps = ("--accept-gap", "metrics", "--accept-gap", "bucket", "--reason", "test")
        said = ""
        for command in (
            ("close", "--as-of", "2025-05-05", "--verbose", *gaps), ("export", "stripe", "--verbose"),
            ("dbt", "debug"), ("dbt", "--debug", "compile", "--select", "dim_build"),
            ("sources", "test"), ("outbox",), ("audit", "--all"), ("status",),
        ):  # fmt: skip
            said += "".join(book.start(*command).communicate(timeout=600))
    assert all(sign in said for sign in ("Issued 2 invoices", "HTTP 401", "mail server", "webhook:app", "kafka:"))
    assert [line for line in said.splitlines() if PLANTED in line] == []
    files = [
        file
        for folder in (book.root, book.root / "state/dbt/manifests")
        for file in folder.rglob("*")
        if file.is_file()
    ]
    assert [file for file in files if PLANTED.encode() in file.read_bytes()] == []
    assert {"dbt.log", "manifest.json", "runs.db"} <= {file.name for file in files}
