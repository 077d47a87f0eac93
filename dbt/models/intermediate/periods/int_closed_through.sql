with
    subscriptions as (select * from {{ ref("int_subscriptions") }}),

    closed as (select * from {{ ref("stg_ledger__periods") }}),

    own as (
        select subscription_id, max(period_end) as period_end, max(ends_at) as ends_at
        from closed
        group by subscription_id
    ),

    inherited as (
        select successors.successor_id, max(closed.period_end) as period_end, max(closed.ends_at) as ends_at
        from {{ ref("int_period_successors") }} as successors
        inner join closed on successors.period_id = closed.period_id
        group by successors.successor_id
    )

select
    subscriptions.subscription_id,
    coalesce(own.period_end, inherited.period_end) as closed_through,
    coalesce(own.ends_at, inherited.ends_at) as closed_until
from subscriptions
left join own on subscriptions.subscription_id = own.subscription_id
left join inherited on subscriptions.subscription_id = inherited.successor_id
