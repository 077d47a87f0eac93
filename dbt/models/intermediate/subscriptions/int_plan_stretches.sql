with
    steps as (
        select *, lead(change_date, 1, {{ forever() }}) over (partition by subscription_id order by step) as next_date
        from {{ ref("int_plan_steps") }}
    ),

    pieces as (
        select subscription_id, plan, change_date as start_date
        from steps
        where change_date < next_date
        union all
        select subscription_id, pending_plan, pending_date
        from steps
        where pending_date < next_date
    ),

    marked as (
        select *, lag(plan) over (partition by subscription_id order by start_date) as previous_plan from pieces
    ),

    stretches as (
        select
            subscription_id,
            plan,
            start_date,
            lead(start_date, 1, {{ forever() }}) over (partition by subscription_id order by start_date) as end_date
        from marked
        where plan is distinct from previous_plan
    )

select
    stretches.subscription_id,
    stretches.plan,
    stretches.start_date,
    least(stretches.end_date, subscriptions.end_date) as end_date
from stretches
inner join {{ ref("int_subscriptions") }} as subscriptions on stretches.subscription_id = subscriptions.subscription_id
where stretches.start_date < subscriptions.end_date
