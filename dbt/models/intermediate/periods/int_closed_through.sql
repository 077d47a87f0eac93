with
    subscriptions as (select * from {{ ref("int_subscriptions") }}),

    closed as (select * from {{ ref("stg_ledger__periods") }}),

    own as (
        select subscription_id, max(period_end) as period_end, max(ends_at) as ends_at
        from closed
        group by subscription_id
    ),

    -- Closed days that their subscription no longer covers, because it was renamed, removed or ended in the past.
    orphaned as (
        select closed.customer_id, max(closed.period_end) as period_end, max(closed.ends_at) as ends_at
        from closed
        left join
            subscriptions
            on closed.subscription_id = subscriptions.subscription_id
            and closed.customer_id = subscriptions.customer_id
            and closed.period_end <= subscriptions.end_date
        where subscriptions.subscription_id is null and not closed.is_void
        group by closed.customer_id
    )

select
    subscriptions.subscription_id,
    coalesce(own.period_end, orphaned.period_end) as closed_through,
    coalesce(own.ends_at, orphaned.ends_at) as closed_until
from subscriptions
left join own on subscriptions.subscription_id = own.subscription_id
left join orphaned on subscriptions.customer_id = orphaned.customer_id
