with
    -- The two newcomers stand for subscriptions that this build does not know. No real id begins with a space.
    subscribers as (
        select
            known.subscription_id,
            known.billing_interval,
            known.price_date,
            known.start_date,
            known.today,
            standing.plan,
            {{ is_before_paying("known.today", "known") }} as is_before_paying
        from {{ ref("int_subscriptions") }} as known
        inner join {{ ref("dim_subscriptions") }} as standing on known.subscription_id = standing.subscription_id
        where standing.status not in ('scheduled', 'canceled')
        union all
        select ' ' || newcomers.term, newcomers.term, null, settings.issue_date, settings.issue_date, null, false
        from {{ ref("stg_run__settings") }} as settings
        cross join (values ('month'), ('year')) as newcomers(term)
    ),

    all_plans as (
        select subscribers.subscription_id, plans.plan
        from subscribers
        cross join (select distinct plan from {{ ref("stg_catalog__offers") }}) as plans
    ),

    todays as (
        select
            own.subscription_id,
            own.plan,
            own.offer_id,
            own.currency,
            own.fees_a_year,
            subscribers.billing_interval,
            subscribers.plan as held_plan,
            subscribers.is_before_paying
        from ({{ subscription_offers("subscribers", "all_plans") }}) as own
        inner join subscribers on own.subscription_id = subscribers.subscription_id
        where own.valid_from <= subscribers.today and own.valid_to > subscribers.today
    )

select
    case when held.held_plan is not null then held.subscription_id end as subscription_id,
    cast(coalesce(held.billing_interval, 'month') as text) as billing_interval,
    held.plan as from_plan,
    wanted.plan as to_plan,
    wanted.offer_id
from todays as held
inner join todays as wanted on held.subscription_id = wanted.subscription_id
where held.plan = coalesce(held.held_plan, held.plan) and (held.is_before_paying or {{ is_upgrade("held", "wanted") }})
