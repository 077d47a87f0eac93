"""The first format of the ledger."""

import sqlalchemy as sa
from alembic import op

from meterhouse.ledger.columns import Exact
from meterhouse.ledger.migrations.guards import make_append_only

revision = "0001"
down_revision = None


def upgrade() -> None:
    _create(
        "audit_log",
        sa.Column("entry_id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("token", sa.Text, nullable=False),
        sa.Column("actor", sa.Text, nullable=False),
        sa.Column("action", sa.Text, nullable=False),
        sa.Column("summary", sa.Text, nullable=False),
        sa.Column("recorded_at", sa.DateTime, nullable=False),
        sa.Column("as_of", sa.DateTime, nullable=False),
        sa.Column("reason", sa.Text),
    )
    _create(
        "source_marks",
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("batch", sa.BigInteger, nullable=False),
        sa.Column("landed", sa.BigInteger, nullable=False),
    )
    _create("accepted_holes", sa.Column("hole", sa.Text, primary_key=True))
    _create(
        "prices",
        sa.Column("price_id", sa.Text, primary_key=True),
        sa.Column("terms", sa.Text, nullable=False),
    )
    _create(
        "tax_sets",
        sa.Column("tax_set_id", sa.Text, primary_key=True),
        sa.Column("tax_name", sa.Text, primary_key=True),
        sa.Column("rate", Exact(9, 6), nullable=False),
        sa.Column("tax_note", sa.Text),
    )
    _create(
        "periods",
        sa.Column("period_id", sa.Text, primary_key=True),
        sa.Column("replaces_period_id", sa.Text),
        sa.Column("tax_set_id", sa.Text),
        sa.Column("subscription_id", sa.Text, nullable=False),
        sa.Column("customer_id", sa.Text, nullable=False),
        sa.Column("customer_name", sa.Text, nullable=False),
        sa.Column("plan", sa.Text, nullable=False),
        sa.Column("currency", sa.Text, nullable=False),
        sa.Column("timezone", sa.Text, nullable=False),
        sa.Column("collection", sa.Text, nullable=False),
        sa.Column("currency_digits", sa.Integer, nullable=False),
        sa.Column("cycle_start", sa.Date, nullable=False),
        sa.Column("cycle_end", sa.Date, nullable=False),
        sa.Column("period_start", sa.Date, nullable=False),
        sa.Column("period_end", sa.Date, nullable=False),
        sa.Column("cycle_seconds", sa.BigInteger, nullable=False),
        sa.Column("is_annual", sa.Boolean, nullable=False),
        sa.Column("starts_at", sa.DateTime, nullable=False),
        sa.Column("ends_at", sa.DateTime, nullable=False),
        sa.Column("adjustable_until", sa.DateTime, nullable=False),
        sa.Column("discount_percent", Exact(9, 6), nullable=False),
        sa.Column("fixed_discount", Exact(24, 4), nullable=False),
        sa.Column("recurring_amount", Exact(24, 4), nullable=False),
        sa.Column("committed_usage", Exact(24, 4), nullable=False),
    )
    _create(
        "trial_terms",
        sa.Column("subscription_id", sa.Text, primary_key=True),
        sa.Column("trial_days", sa.Integer, nullable=False),
        sa.Column("after_trial", sa.Text, nullable=False),
        sa.Column("free_plan", sa.Text),
    )
    _create(
        "charges",
        sa.Column("period_id", sa.Text, primary_key=True),
        sa.Column("price_id", sa.Text, primary_key=True),
        sa.Column("tax_set_id", sa.Text),
    )
    _create(
        "charge_tenants",
        sa.Column("period_id", sa.Text, primary_key=True),
        sa.Column("price_id", sa.Text, primary_key=True),
        sa.Column("tenant_id", sa.Text, primary_key=True),
        sa.Column("starts_at", sa.DateTime, primary_key=True),
        sa.Column("ends_at", sa.DateTime, nullable=False),
    )
    _create(
        "invoices",
        sa.Column("invoice_number", sa.Text, primary_key=True),
        sa.Column("series", sa.Text, nullable=False),
        sa.Column("draft_id", sa.Text, nullable=False),
        sa.Column("document_type", sa.Text, nullable=False),
        sa.Column("subscription_id", sa.Text, nullable=False),
        sa.Column("customer_id", sa.Text, nullable=False),
        sa.Column("currency", sa.Text, nullable=False),
        sa.Column("locale", sa.Text, nullable=False),
        sa.Column("serial_number", sa.Integer, nullable=False),
        sa.Column("currency_digits", sa.Integer, nullable=False),
        sa.Column("is_manual", sa.Boolean, nullable=False),
        sa.Column("issue_date", sa.Date, nullable=False),
        sa.Column("due_date", sa.Date, nullable=False),
        sa.Column("period_start", sa.Date, nullable=False),
        sa.Column("period_end", sa.Date, nullable=False),
        sa.Column("subtotal", Exact(24, 4), nullable=False),
        sa.Column("percent_discount", Exact(24, 4), nullable=False),
        sa.Column("fixed_discount", Exact(24, 4), nullable=False),
        sa.Column("promotional_credit", Exact(24, 4), nullable=False),
        sa.Column("discount", Exact(24, 4), nullable=False),
        sa.Column("tax", Exact(24, 4), nullable=False),
        sa.Column("total", Exact(24, 4), nullable=False),
        sa.Column("prepaid", Exact(24, 4), nullable=False),
        sa.Column("amount_due", Exact(24, 4), nullable=False),
        sa.Column("seller_name", sa.Text, nullable=False),
        sa.Column("buyer_name", sa.Text, nullable=False),
        sa.Column("collection", sa.Text, nullable=False),
        sa.Column("seller_address", sa.Text),
        sa.Column("seller_email", sa.Text),
        sa.Column("seller_tax_id", sa.Text),
        sa.Column("payment_instructions", sa.Text),
        sa.Column("buyer_address", sa.Text),
        sa.Column("buyer_email", sa.Text),
        sa.Column("buyer_tax_id", sa.Text),
        sa.Column("buyer_country", sa.Text),
        sa.Column("buyer_region", sa.Text),
        sa.Column("period_id", sa.Text),
        sa.Column("corrects", sa.Text),
        sa.Column("reason", sa.Text),
        sa.UniqueConstraint("draft_id"),
        sa.UniqueConstraint("series", "serial_number"),
    )
    _create(
        "invoice_lines",
        sa.Column("invoice_number", sa.Text, primary_key=True),
        sa.Column("line_number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("line_type", sa.Text, nullable=False),
        sa.Column("subscription_id", sa.Text, nullable=False),
        sa.Column("customer_id", sa.Text, nullable=False),
        sa.Column("currency", sa.Text, nullable=False),
        sa.Column("description", sa.Text, nullable=False),
        sa.Column("currency_digits", sa.Integer, nullable=False),
        sa.Column("period_start", sa.Date, nullable=False),
        sa.Column("period_end", sa.Date, nullable=False),
        sa.Column("amount", Exact(24, 4), nullable=False),
        sa.Column("discount_percent", Exact(9, 6), nullable=False),
        sa.Column("item_id", sa.Text),
        sa.Column("period_id", sa.Text),
        sa.Column("plan", sa.Text),
        sa.Column("meter", sa.Text),
        sa.Column("unit", sa.Text),
        sa.Column("bound", sa.Text),
        sa.Column("daily_usage", sa.Text),
        sa.Column("tax_set_id", sa.Text),
        sa.Column("quantity", Exact(32, 6)),
        sa.Column("included_quantity", Exact(32, 6)),
        sa.Column("billed_quantity", Exact(32, 6)),
        sa.Column("per", Exact(32, 6)),
        sa.Column("unit_price", Exact(38, 12)),
        sa.Column("is_percentage", sa.Boolean),
        sa.Column("days", sa.Integer),
        sa.Column("full_days", sa.Integer),
        sa.Column("term_anchor", sa.Date),
    )
    _create(
        "invoice_tiers",
        sa.Column("invoice_number", sa.Text, primary_key=True),
        sa.Column("line_number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("tier_number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("above", Exact(32, 6), nullable=False),
        sa.Column("quantity", Exact(32, 6), nullable=False),
        sa.Column("billed_quantity", Exact(32, 6), nullable=False),
        sa.Column("up_to", Exact(32, 6)),
        sa.Column("price", Exact(38, 12), nullable=False),
        sa.Column("flat_fee", Exact(38, 12), nullable=False),
        sa.Column("amount", Exact(38, 12), nullable=False),
    )
    _create(
        "invoice_taxes",
        sa.Column("invoice_number", sa.Text, primary_key=True),
        sa.Column("tax_name", sa.Text, primary_key=True),
        sa.Column("rate", Exact(9, 6), primary_key=True),
        sa.Column("taxable", Exact(24, 4), nullable=False),
        sa.Column("amount", Exact(24, 4), nullable=False),
        sa.Column("tax_note", sa.Text),
    )
    _create(
        "credit_draws",
        sa.Column("invoice_number", sa.Text, primary_key=True),
        sa.Column("credit_id", sa.Text, primary_key=True),
        sa.Column("draw_date", sa.Date, primary_key=True),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("valid_from", sa.Date, nullable=False),
        sa.Column("granted", Exact(24, 4), nullable=False),
        sa.Column("amount", Exact(24, 4), nullable=False),
    )
    _create(
        "corrections",
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("action", sa.Text, primary_key=True),
    )
    _create(
        "outbox",
        sa.Column("message_id", sa.Text, primary_key=True),
        sa.Column("position", sa.Integer, nullable=False),
        sa.Column("channel", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("customer_id", sa.Text, nullable=False),
        sa.Column("payload", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False, index=True),
        sa.Column("day", sa.Date, index=True),
        sa.Column("quantity", Exact(32, 6)),
    )
    _create(
        "deliveries",
        sa.Column("message_id", sa.Text, nullable=False, index=True),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("at", sa.DateTime, nullable=False),
        sa.Column("detail", sa.Text),
        sa.Column("remote_id", sa.Text),
    )
    _create(
        "provider_modes",
        sa.Column("provider", sa.Text, primary_key=True),
        sa.Column("is_live", sa.Boolean, nullable=False),
    )
    _create(
        "provider_polls",
        sa.Column("provider", sa.Text, nullable=False),
        sa.Column("polled_at", sa.DateTime, nullable=False),
    )
    _create(
        "provider_events",
        sa.Column("provider", sa.Text, primary_key=True),
        sa.Column("event_id", sa.Text, primary_key=True),
        sa.Column("type", sa.Text, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
        sa.Column("problem", sa.Text),
    )
    _create(
        "payments",
        sa.Column("provider", sa.Text, primary_key=True),
        sa.Column("event_id", sa.Text, primary_key=True),
        sa.Column("payment_id", sa.Text, primary_key=True),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("occurred_at", sa.DateTime, nullable=False),
        sa.Column("currency", sa.Text),
        sa.Column("reference", sa.Text),
        sa.Column("customer_id", sa.Text),
        sa.Column("invoice_number", sa.Text),
        sa.Column("remote_invoice_id", sa.Text),
        sa.Column("note", sa.Text),
        sa.Column("amount", Exact(24, 4)),
        sa.Column("credit", Exact(24, 4)),
        sa.Column("currency_digits", sa.Integer),
        sa.Column("credit_days", sa.Integer),
    )
    _create(
        "provider_states",
        sa.Column("provider", sa.Text, primary_key=True),
        sa.Column("event_id", sa.Text, primary_key=True),
        sa.Column("remote_id", sa.Text, primary_key=True),
        sa.Column("status", sa.Text, primary_key=True),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("occurred_at", sa.DateTime, nullable=False),
        sa.Column("remote_customer_id", sa.Text),
        sa.Column("invoice_number", sa.Text),
        sa.Column("currency", sa.Text),
        sa.Column("total", Exact(24, 4)),
    )
    _create(
        "provider_totals",
        sa.Column("provider", sa.Text, nullable=False),
        sa.Column("customer_id", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("period_start", sa.Date, nullable=False),
        sa.Column("total", Exact(32, 6), nullable=False),
        sa.Column("observed_at", sa.DateTime, nullable=False),
    )
    _create(
        "quota_crossings",
        sa.Column("subscription_id", sa.Text, primary_key=True),
        sa.Column("meter", sa.Text, primary_key=True),
        sa.Column("scope_id", sa.Text, primary_key=True),
        sa.Column("period_start", sa.Date, primary_key=True),
        sa.Column("quota", Exact(32, 6), primary_key=True),
        sa.Column("threshold", Exact(32, 6), primary_key=True),
        sa.Column("customer_id", sa.Text, nullable=False),
        sa.Column("crossed_on", sa.Date, nullable=False),
    )
    _create(
        "announcements",
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("subscription_id", sa.Text),
        sa.Column("state", sa.Text),
    )
    _create(
        "account_edits",
        sa.Column("customer_id", sa.Text, nullable=False, index=True),
        sa.Column("row_id", sa.Text, nullable=False, index=True),
        sa.Column("table_name", sa.Text, nullable=False),
        sa.Column("cells", sa.Text, nullable=False),
        sa.Column("is_new", sa.Boolean, nullable=False),
    )
    _create(
        "contact_edits",
        sa.Column("customer_id", sa.Text, nullable=False),
        sa.Column("cells", sa.Text, nullable=False),
        is_erasable=True,
    )
    _create(
        "undone_edits",
        sa.Column("edit_id", sa.BigInteger, primary_key=True, autoincrement=False),
    )
    _create(
        "tokens",
        sa.Column("token_id", sa.Text, primary_key=True),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("customer_id", sa.Text),
        sa.Column("name", sa.Text),
    )
    _create(
        "revoked_tokens",
        sa.Column("token_id", sa.Text, primary_key=True),
    )
    _create(
        "requests",
        sa.Column("token_id", sa.Text, primary_key=True),
        sa.Column("idempotency_key", sa.Text, primary_key=True),
        sa.Column("fingerprint", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
    )
    _create(
        "refusals",
        sa.Column("customer_id", sa.Text, nullable=False),
        sa.Column("meter", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("checks", sa.BigInteger, nullable=False),
    )
    _create("erasures", sa.Column("customer_id", sa.Text, nullable=False))
    _create(
        "seals",
        sa.Column("record", sa.Text, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
    )


def _create(name: str, *items: sa.schema.SchemaItem, is_erasable: bool = False) -> None:
    entry = [] if name == "audit_log" else [sa.Column("entry_id", sa.BigInteger, nullable=False, index=True)]
    op.create_table(name, *entry, *items)
    if not is_erasable:
        make_append_only(name)
