with plans as (select distinct plan, trial_days, after_trial, free_plan from {{ ref("stg_catalog__offers") }})

select
    subscriptions.subscription_id,
    frozen.entry_id as frozen_entry_id,
    case
        when frozen.subscription_id is not null
        then frozen.trial_days
        when subscriptions.start_date = min(subscriptions.start_date) over (partition by subscriptions.customer_id)
        then coalesce(plans.trial_days, 0)
        else 0
    end as trial_days,
    coalesce(frozen.after_trial, plans.after_trial, 'convert') as after_trial,
    case when frozen.subscription_id is null then plans.free_plan else frozen.free_plan end as free_plan
from {{ ref("stg_accounts__subscriptions") }} as subscriptions
inner join plans on subscriptions.plan = plans.plan
left join {{ ref("stg_ledger__trial_terms") }} as frozen on subscriptions.subscription_id = frozen.subscription_id
