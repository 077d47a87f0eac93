{{ config(tags="after_close") }}

with
    settings as (select * from {{ ref("stg_run__settings") }}),

    lines as (
        select
            lines.invoice_number as document_id,
            invoices.total - invoices.tax as document_net,
            {{ line_columns(like="lines") }}
        from {{ ref("stg_ledger__lines") }} as lines
        inner join {{ ref("stg_ledger__invoices") }} as invoices on lines.invoice_number = invoices.invoice_number
        where not lines.is_void and lines.amount <> 0
        union all
        select lines.draft_id, drafts.total - drafts.tax, {{ line_columns(like="lines") }}
        from {{ ref("int_document_lines") }} as lines
        inner join {{ ref("fct_draft_invoices") }} as drafts on lines.draft_id = drafts.draft_id
        where lines.amount <> 0
    ),

    {% set span = "document_id, document_net, customer_id, plan, currency, currency_digits, period_start, discount_percent" %}
    spans as (
        select {{ span }}, served_until, {{ as_money("sum(amount)") }} as amount
        from
            (
                -- A draft's usage is that of the days so far.
                select
                    lines.*,
                    greatest(
                        case when line_type = 'usage' then least(period_end, settings.issue_date) else period_end end,
                        period_start + 1
                    ) as served_until
                from lines
                cross join settings
            ) as dated
        group by {{ span }}, served_until
    ),

    discounted as (
        select *, amount - {{ share("amount", "discount_percent", 100, "currency_digits") }} as net
        from spans
        where amount <> 0
    ),

    -- Fixed discounts and promotional credits belong to the document as a whole.
    rests as (select *, document_net - sum(net) over (partition by document_id) as rest from discounted),

    {% set ties = 'period_start, served_until, plan collate "C", discount_percent' %}
    netted as ({{ apportion("rests", ["document_id"], "rest", "abs(amount) * 10000", ties, "currency_digits") }})

    {% set so_far = "days.local_date - netted.period_start" %}
    {% set all_days = "netted.served_until - netted.period_start" %}
    {% set through = prorate("netted.net + netted.part", so_far ~ " + 1", all_days, "netted.currency_digits") %}
    {% set before = prorate("netted.net + netted.part", so_far, all_days, "netted.currency_digits") %}
select
    netted.customer_id,
    netted.plan,
    days.local_date as revenue_date,
    netted.currency,
    {{ as_money("sum(" ~ through ~ " - " ~ before ~ ")") }} as amount
from netted
cross join settings
inner join
    {{ ref("stg_calendar__days") }} as days
    on days.timezone = 'UTC'
    and netted.period_start <= days.local_date
    and netted.served_until > days.local_date
where days.starts_at < settings.as_of
group by netted.customer_id, netted.plan, days.local_date, netted.currency
