{{ config(tags="after_close") }}

select
    lines.draft_id,
    lines.line_number,
    lines.customer_id,
    lines.subscription_id,
    lines.line_type,
    lines.plan,
    lines.meter,
    lines.description,
    lines.period_start,
    lines.period_end,
    lines.quantity,
    lines.included_quantity,
    lines.billed_quantity,
    lines.currency,
    lines.amount
from {{ ref("int_document_lines") }} as lines
inner join {{ ref("fct_draft_invoices") }} as drafts on lines.draft_id = drafts.draft_id
