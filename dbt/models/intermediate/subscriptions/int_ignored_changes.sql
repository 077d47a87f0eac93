select changes.subscription_id, changes.change_date, changes.change, subscriptions.end_date
from {{ ref("stg_accounts__changes") }} as changes
inner join {{ ref("int_subscriptions") }} as subscriptions on changes.subscription_id = subscriptions.subscription_id
where changes.change_date >= subscriptions.end_date and changes.change not in ('cancel', 'cancel_now')
