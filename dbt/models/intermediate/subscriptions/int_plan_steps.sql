with recursive
    subscriptions as (select * from {{ ref("int_subscriptions") }}),

    offers as (select * from {{ ref("int_subscription_offers") }}),

    requests as (
        select subscription_id, change_date, change_number, plan, false as is_forced
        from {{ ref("stg_accounts__changes") }}
        where change in ('plan', 'withdraw')
        union all
        select subscription_id, paid_from, 0, free_plan, true
        from subscriptions
        where free_plan is not null
    ),

    steps as (
        select
            requests.subscription_id,
            row_number() over (
                partition by requests.subscription_id order by requests.change_date, requests.change_number
            ) as step,
            requests.change_date,
            requests.plan,
            requests.is_forced or {{ is_before_paying("requests.change_date", "subscriptions") }} as is_immediate,
            {{ next_period_start("requests.change_date", "subscriptions") }} as next_period_start
        from requests
        inner join subscriptions on requests.subscription_id = subscriptions.subscription_id
    ),

    -- Whether a change is an upgrade depends on the plan in force, which depends on every change before it.
    walk as (
        select
            subscription_id,
            cast(0 as bigint) as step,
            start_date as change_date,
            first_plan as plan,
            cast(null as text) as pending_plan,
            cast(null as date) as pending_date
        from subscriptions
        union all
        {% set in_force = (
            "case when walk.pending_date <= steps.change_date then walk.pending_plan else walk.plan end"
        ) %}
        {% set starts_now %}
            steps.is_immediate or {{ is_upgrade("held", "wanted") }}
        {% endset %}
        select
            walk.subscription_id,
            steps.step,
            steps.change_date,
            case when steps.plan is not null and ({{ starts_now }}) then steps.plan else held.plan end,
            case when steps.plan is not null and not ({{ starts_now }}) then steps.plan end,
            case when steps.plan is not null and not ({{ starts_now }}) then steps.next_period_start end
        from walk
        inner join steps on walk.subscription_id = steps.subscription_id and walk.step + 1 = steps.step
        inner join offers as held on {{ offer_applies("held", "walk.subscription_id", in_force, "steps.change_date") }}
        left join
            offers as wanted on {{ offer_applies("wanted", "walk.subscription_id", "steps.plan", "steps.change_date") }}
    )

select *
from walk
