with
    payments as (select * from {{ ref("stg_ledger__payments") }}),

    taken_back as (
        select provider, reference, sum(case when kind = 'dispute_won' then - amount else amount end) as amount
        from payments
        where kind in ('refund', 'dispute', 'dispute_won')
        group by provider, reference
    )

select
    credit_id,
    customer_id,
    kind,
    amount,
    currency,
    valid_from,
    expires_on,
    priority,

    cast(valid_from as timestamp) as recorded_at
from {{ ref("stg_accounts__credits") }}
union all
-- A purchase that is refunded or disputed loses that share of its credit.
select
    bought.payment_id,
    bought.customer_id,
    'purchased',
    {{
        share(
            "bought.credit",
            "greatest(bought.amount - coalesce(taken_back.amount, 0), 0)",
            "bought.amount",
            "bought.currency_digits",
        )
    }},
    bought.currency,
    cast(bought.occurred_at as date),
    coalesce(cast(bought.occurred_at as date) + bought.credit_days, {{ forever() }}),
    null,
    bought.occurred_at
from payments as bought
left join taken_back on bought.provider = taken_back.provider and bought.reference = taken_back.reference
where bought.kind = 'payment' and bought.credit is not null
