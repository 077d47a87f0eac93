with subscriptions as (select * from {{ ref("int_subscriptions") }})

select closed.period_id, successors.subscription_id as successor_id
from {{ ref("stg_ledger__periods") }} as closed
left join
    subscriptions as owners
    on closed.subscription_id = owners.subscription_id
    and closed.customer_id = owners.customer_id
inner join subscriptions as successors on closed.customer_id = successors.customer_id
where
    not closed.is_replaced
    and successors.subscription_id <> closed.subscription_id
    and successors.start_date < closed.period_end
    and successors.start_date >= coalesce(owners.end_date, {{ earliest() }})
    -- One that was already running when the period closed is a subscription beside it.
    and coalesce(successors.frozen_entry_id > closed.entry_id, true)
