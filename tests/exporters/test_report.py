import re
from html.parser import HTMLParser

from typer.testing import CliRunner

from interfaces.cli.main import app
from tests.marts import publish

HOSTILE = '"></svg><script>alert(1)</script>{{ 7*7 }}'
EMPTY = {
    "dim_dates": [{"calendar_date": "2025-07-05", "is_as_of_date": True}],
    "dim_customers": [],
    "fct_account_status": [],
    "fct_cluster_utilization_daily": [],
    "fct_entitlements": [],
    "fct_gross_margin_monthly": [],
    "fct_ingestion_audit": [],
    "fct_projected_invoices": [],
    "fct_receivables_ageing": [],
    "fct_retention_monthly": [],
    "fct_revenue_leakage": [],
    "fct_source_coverage": [],
    "fct_stripe_reconciliation": [],
}


class Page(HTMLParser):
    def __init__(self, root, **tables):
        super().__init__()
        paths = publish(root, **EMPTY | tables)
        result = CliRunner().invoke(app, ["-C", str(root), "report"], catch_exceptions=False)
        assert result.output.strip() == str(paths.report)
        self.html, self.tags, self.pieces = paths.report.read_text(), set(), []
        self.feed(self.html.partition("</style>")[2])
        self.text = " ".join(" ".join(self.pieces).split())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.pieces.append(data)


def margin(month, customer, revenue, cost=0, **more):
    amounts = {"revenue": revenue, "cost": cost, "gross_margin": None if revenue is None else revenue - cost}
    return {"month": f"2025-{month:02}-01", "customer_id": customer, "currency": "USD", **amounts, **more}


def owed(band, balance):
    invoice = {"customer_id": "a", "currency": "JPY", "balance": 500, "days_overdue": 0 if band == "not due" else 9}
    return invoice | {"age_band": band, "reporting_currency": "USD", "reporting_balance": balance}


def bridge(**amounts):
    still = ("exchange_effect", "new_mrr", "expansion_mrr", "reactivation_mrr", "contraction_mrr", "churn_mrr")
    return {"month": "2025-06-01", "currency": "USD", "customers": 2, **dict.fromkeys(still, 0), **amounts}


def test_an_empty_workspace_says_so_and_draws_nothing(tmp_path):
    page = Page(tmp_path)
    assert "Nothing has been earned or billed yet" in page.text
    assert not {"svg", "table"} & page.tags
    assert "missing" not in page.text


def test_the_last_whole_month_leads_and_partial_months_and_estimates_are_marked(tmp_path):
    page = Page(
        tmp_path,
        fct_gross_margin_monthly=[
            margin(6, "a", 1500, 200),
            margin(6, "b", 500, 600),
            margin(6, None, 0, 200),
            margin(7, "a", 100, 30, is_estimate=True),
        ],
        fct_retention_monthly=[bridge(opening_mrr=1000, new_mrr=50, churn_mrr=-20, mrr=1030, arr=12360)],
        fct_receivables_ageing=[owed("not due", 70), owed("1-30", 4)],
    )
    assert "Gross margin, June 2025 1,000.00 USD 50.0% of revenue" in page.text
    assert "Jul 2025 partial estimate 100.00 30.00 70.0% Jun 2025 2,000.00" in page.text
    assert "2 customers, 1 at a loss. A further 200.00" in page.text
    assert "Opening 1,000.00 New +50.00 Churn −20.00 Closing 1,030.00" in page.text
    assert "The axis starts at 970" in page.text
    assert "74.00 USD Overdue: 4.00" in page.text
    assert page.html.count("<svg") == 3
    assert "default-src 'none'" in page.html
    assert not re.search(r"https?:|<script|<link|src=|url\(|@import", page.html)


def test_without_clusters_no_margin_is_claimed_and_a_first_month_is_partial(tmp_path):
    page = Page(tmp_path, fct_gross_margin_monthly=[margin(7, "a", 100)])
    assert "Revenue by customer, July 2025 so far" in page.text
    assert "margin" not in page.text.lower()


def test_a_figure_without_an_exchange_rate_is_missing_and_so_is_its_total(tmp_path):
    page = Page(
        tmp_path,
        fct_gross_margin_monthly=[margin(5, "a", 90), margin(6, "a", 100, 10), margin(6, "b", None)],
        fct_retention_monthly=[bridge(opening_mrr=10, new_mrr=None)],
        fct_receivables_ageing=[owed("not due", 70), owed("1-30", 4), owed("1-30", None)],
    )
    for said in ("Revenue, June 2025 missing", "1 cannot be ranked", "Closing missing", "Total 3 missing", "1,000 JPY"):
        assert said in page.text
    assert "Some figures are missing" in page.text


def test_of_many_customers_the_ends_are_shown_and_the_rest_counted(tmp_path):
    customers = "'c' || range as customer_id, 'USD' as currency from range(100000)"
    page = Page(
        tmp_path,
        fct_gross_margin_monthly=(
            f"select date '2025-06-01' as month, range as revenue, 9 as cost, range - 9 as gross_margin, {customers}"
        ),
        fct_projected_invoices=f"select true as needs_review, 5 as projected_total, 3 as change, {customers}",
    )
    assert "100,000 customers, 9 at a loss" in page.text
    assert re.search("c99999 .* 99,988 other customers .* c0 ", page.text)
    assert "The first 10 of 100,000." in page.text
    assert len(page.html) < 40_000


def busy(text):
    who, day = {"customer_id": text}, "2025-06-02"
    return {
        "dim_customers": [who | {"name": text}],
        "fct_gross_margin_monthly": [margin(6, text, 5, 1)],
        "fct_account_status": [who | {"is_current": True, "reason": "unpaid_invoice", "invoice_number": text}],
        "fct_cluster_utilization_daily": [
            {"cluster": text, "cost_date": day, "currency": "USD", "cost": cost, "idle_cost": cost, "revenue": 5}
            for cost in (1, None)
        ],
        "fct_entitlements": [who | {"name": text, "scope_id": text, "used": 9, "quota": 0, "decision": "block"}],
        "fct_ingestion_audit": [{"source": text, "received": 1, "rejected": 1}],
        "fct_projected_invoices": [who | {"needs_review": True, "currency": "JPY", "projected_total": 9, "change": 4}],
        "fct_revenue_leakage": [{"tenant_id": text, "feature_code": text, "reason": "no_meter", "records": 3}],
        "fct_source_coverage": [{"source": text, "status": "outage", "hour_at": day}],
        "fct_stripe_reconciliation": [who | {"subject": text, "kind": "usage", "status": "drift", "ours": 7}],
    }


def test_users_text_stays_text_in_every_section(tmp_path):
    page = Page(tmp_path, **busy(HOSTILE))
    assert "<script" not in page.html and "<b>Cloud" not in page.html
    assert page.text.count(HOSTILE) == 14
    assert "cost missing for 1 day" in page.text
    assert "1 hole in coverage 1 difference from Stripe" in page.text
