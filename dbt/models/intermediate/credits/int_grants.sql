with
    draws as (
        select
            *,
            sum(case when is_void then 0 else amount end) over (partition by credit_id) as drawn,
            row_number() over (partition by credit_id order by entry_id, draw_date, invoice_number) as draw_number
        from {{ ref("stg_ledger__credit_draws") }}
    ),

    first_draws as (select * from draws where draw_number = 1),

    currencies as (
        select subscriptions.customer_id, min(offers.currency) as currency
        from {{ ref("int_subscriptions") }} as subscriptions
        inner join
            {{ ref("int_subscription_offers") }} as offers on subscriptions.subscription_id = offers.subscription_id
        group by subscriptions.customer_id
    ),

    -- Once drawn on, a grant keeps its owner, kind and currency, and stays known if its row is removed.
    grants as (
        select
            coalesce(credits.credit_id, first_draws.credit_id) as credit_id,
            coalesce(first_draws.customer_id, credits.customer_id) as customer_id,
            coalesce(first_draws.kind, credits.kind) as kind,
            coalesce(first_draws.currency, credits.currency, currencies.currency) as currency,
            coalesce(credits.valid_from, first_draws.valid_from) as valid_from,
            coalesce(credits.expires_on, {{ forever() }}) as expires_on,
            credits.priority,
            coalesce(first_draws.granted, credits.amount) as first_amount,
            {{ as_money("greatest(coalesce(credits.amount, 0), coalesce(first_draws.drawn, 0))") }} as amount,
            {{ as_money("coalesce(first_draws.drawn, 0)") }} as drawn
        from {{ ref("int_credits") }} as credits
        full join first_draws on credits.credit_id = first_draws.credit_id
        left join currencies on credits.customer_id = currencies.customer_id
    )

select
    *,
    {{ as_money("amount - drawn") }} as balance,
    row_number() over (order by priority nulls last, expires_on, valid_from, credit_id collate "C") as grant_order
from grants
