with
    periods as (select * from {{ ref("int_periods") }}),

    closed as (select * from {{ ref("stg_ledger__periods") }}),

    -- Stripe bills whatever it was sent, so such a period stays with it even if the customer's `collection` changes.
    sent as (
        select distinct periods.period_id
        from periods
        inner join
            {{ ref("stg_ledger__messages") }} as messages
            on periods.customer_id = messages.customer_id
            and messages.day >= periods.period_start
            and messages.day < periods.period_end
        where periods.is_open and messages.kind = 'usage' and messages.state is distinct from 'dropped'
    )

select
    periods.period_id,
    case
        when not periods.is_open
        then frozen.collection
        when sent.period_id is not null or replaced.collection = 'stripe_meters'
        then 'stripe_meters'
        when replaced.collection is not null and customers.collection = 'stripe_meters'
        then replaced.collection
        else customers.collection
    end as collection
from periods
left join closed as frozen on periods.period_id = frozen.period_id
left join closed as replaced on periods.replaces_period_id = replaced.period_id
left join sent on periods.period_id = sent.period_id
left join {{ ref("stg_accounts__customers") }} as customers on periods.customer_id = customers.customer_id
