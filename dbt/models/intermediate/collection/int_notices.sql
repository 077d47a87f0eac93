{{ config(tags="after_close") }}

with
    settings as (select * from {{ ref("stg_run__settings") }}),

    invoices as (select * from {{ ref("fct_invoices") }}),

    crossed as (
        select
            usage.customer_id,
            usage.subscription_id,
            usage.meter,
            usage.period_start,
            usage.period_end,
            usage.quantity,
            quotas.quota,
            max(thresholds.threshold) as threshold
        from {{ ref("fct_usage_periods") }} as usage
        inner join
            {{ ref("int_subscriptions") }} as subscriptions on usage.subscription_id = subscriptions.subscription_id
        inner join
            {{ ref("dim_subscription_entitlements") }} as quotas
            on usage.subscription_id = quotas.subscription_id
            and usage.meter = quotas.name
            and subscriptions.today >= quotas.valid_from
            and subscriptions.today < quotas.valid_to
        inner join
            {{ ref("stg_catalog__thresholds") }} as thresholds
            on usage.quantity * 100 >= quotas.quota * thresholds.threshold
        where usage.env = 'prod' and usage.period_end > subscriptions.today and quotas.kind = 'quota'
        group by
            usage.customer_id,
            usage.subscription_id,
            usage.meter,
            usage.period_start,
            usage.period_end,
            usage.quantity,
            quotas.quota
    )

select
    {{
        notice_columns(
            "case when payments.kind = 'payment' then 'receipt' else 'payment_failed' end",
            "payments.customer_id",
            "payments.payment_id",
            invoice_number="payments.invoice_number",
            currency="payments.currency",
            amount="payments.amount",
            on_date="payments.payment_date",
        )
    }}
from {{ ref("fct_payments") }} as payments
cross join settings
left join invoices on payments.invoice_number = invoices.invoice_number
where
    (payments.kind = 'payment' or (payments.kind = 'failure' and coalesce(invoices.balance > 0, true)))
    and payments.purpose <> 'provider_invoice'
    and payments.problem is null
    -- Older ones are history, which a first run must not mail.
    and payments.payment_date > settings.issue_date - 14
union all
select
    {{
        notice_columns(
            "'overdue'",
            "late.customer_id",
            "late.invoice_number || '/' || late.step",
            invoice_number="late.invoice_number",
            step="late.step",
            currency="invoices.currency",
            amount="invoices.balance",
            on_date="late.suspends_on",
        )
    }}
from {{ ref("int_dunning_days") }} as late
inner join settings on late.status_date = settings.issue_date
inner join invoices on late.invoice_number = invoices.invoice_number
-- Before the due date, the email about the failed payment says as much.
where invoices.balance > 0 and (late.step <> 'past_due' or invoices.status = 'overdue')
union all
select
    {{
        notice_columns(
            "'usage_threshold'",
            "customer_id",
            "concat_ws('/', subscription_id, meter, period_start, quota, threshold)",
            threshold="threshold",
            on_date="period_end",
            meter="meter",
            used="quantity",
            quota="quota",
        )
    }}
from crossed
union all
select
    {{
        notice_columns(
            "'low_balance'",
            "customer_id",
            "currency || '/' || crossing",
            currency="currency",
            amount="balance",
            threshold="threshold",
        )
    }}
from {{ ref("int_low_balances") }}
union all
select
    {{
        notice_columns(
            "'trial_ending'",
            "trials.customer_id",
            "trials.subscription_id || '/' || trials.paid_from",
            step="trials.trial_outcome",
            on_date="trials.paid_from",
            plan="trials.first_plan",
        )
    }}
from {{ ref("int_subscriptions") }} as trials
cross join settings
where
    trials.today >= greatest(trials.start_date, trials.paid_from - settings.trial_notice_days)
    and trials.today < least(trials.paid_from, trials.end_date)
