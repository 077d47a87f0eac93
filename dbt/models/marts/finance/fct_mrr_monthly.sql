{{ config(tags="after_close") }}

with
    settings as (select * from {{ ref("stg_run__settings") }}),

    months as (select * from {{ ref("int_months") }}),

    -- From the lines, so that a past month keeps the prices that it was billed at.
    lines as (
        select {{ line_columns(like="issued") }}
        from {{ ref("stg_ledger__lines") }} as issued
        where not issued.is_reissued
        union all
        select {{ line_columns(like="drafted") }}
        from {{ ref("int_document_lines") }} as drafted
        where drafted.draft_id in (select draft_id from {{ ref("fct_draft_invoices") }})
    ),

    -- West of UTC, the customer's today can still be yesterday.
    {% set on_date = "least(months.last_date, subscriptions.today)" %}
    in_force as (
        select
            lines.customer_id,
            lines.currency,
            lines.currency_digits,
            months.month,
            12
            * coalesce(sum(lines.billed_quantity * lines.unit_price) filter (where lines.line_type <> 'annual_fee'), 0)
            -- A term that is cut short has no line to cancel it if nothing is given back.
            + coalesce(
                least(
                    sum(lines.billed_quantity * lines.unit_price) filter (where lines.line_type = 'annual_fee'),
                    max(lines.billed_quantity * lines.unit_price) filter (where lines.line_type = 'annual_fee')
                ),
                0
            ) as yearly
        from lines
        left join
            {{ ref("int_subscriptions") }} as subscriptions on lines.subscription_id = subscriptions.subscription_id
        inner join months on lines.period_start <= months.last_date
        where
            lines.line_type in ('fee', 'annual_fee', 'seats', 'add_on')
            and lines.days is not null
            and lines.period_start <= {{ on_date }}
            and lines.period_end > {{ on_date }}
            and (lines.line_type <> 'annual_fee' or {{ on_date }} < subscriptions.end_date)
        group by lines.customer_id, lines.subscription_id, lines.currency, lines.currency_digits, months.month
    ),

    recurring as (
        select customer_id, currency, month, {{ as_money(divide("sum(yearly)", 12, "currency_digits")) }} as mrr
        from in_force
        group by customer_id, currency, currency_digits, month
    ),

    usage as (
        select customer_id, currency, {{ month_of("revenue_date") }} as month, sum(amount) as amount
        from {{ ref("fct_revenue_daily") }}
        where {{ is_usage_revenue() }} and is_recognised
        group by 1, 2, 3
    ),

    accounts as (
        select customer_id, currency, min(month) as first_month, min(month) filter (where is_paying) as cohort_month
        from
            (
                select customer_id, currency, month, true as is_paying
                from recurring
                where mrr > 0
                union all
                select customer_id, currency, month, false
                from usage
            ) as seen
        group by customer_id, currency
    ),

    levels as (
        select
            accounts.customer_id,
            accounts.currency,
            accounts.cohort_month,
            months.month,
            months.last_date,
            coalesce(recurring.mrr, 0) as mrr,
            coalesce(
                lag(recurring.mrr) over (partition by accounts.customer_id, accounts.currency order by months.month), 0
            ) as previous_mrr,
            coalesce(usage.amount, 0) as usage_revenue
        from accounts
        inner join months on accounts.first_month <= months.month
        left join
            recurring
            on accounts.customer_id = recurring.customer_id
            and accounts.currency = recurring.currency
            and months.month = recurring.month
        left join
            usage
            on accounts.customer_id = usage.customer_id
            and accounts.currency = usage.currency
            and months.month = usage.month
    )

select
    levels.customer_id,
    levels.month,
    levels.currency,
    {{ as_money("levels.mrr") }} as mrr,
    {{ as_money("levels.previous_mrr") }} as previous_mrr,
    cast(
        case
            when levels.mrr = levels.previous_mrr
            then 'none'
            when levels.month = levels.cohort_month
            then 'new'
            when levels.previous_mrr = 0
            then 'reactivation'
            when levels.mrr = 0
            then 'churn'
            when levels.mrr > levels.previous_mrr
            then 'expansion'
            else 'contraction'
        end as text
    ) as movement,
    {{ as_money("levels.mrr * 12") }} as arr,
    {{ as_money("levels.usage_revenue") }} as usage_revenue,
    levels.cohort_month,
    settings.home_currency as reporting_currency
    {% for amount in ["mrr", "previous_mrr", "usage_revenue"] %}
        ,
        {{
            rounded(
                converted("levels." ~ amount, "levels.currency", "settings.home_currency"), "settings.home_digits"
            )
        }} as reporting_{{ amount }}
    {% endfor %}
from levels
cross join settings {{ rates_on("levels.last_date", "levels.currency", "settings.home_currency") }}
