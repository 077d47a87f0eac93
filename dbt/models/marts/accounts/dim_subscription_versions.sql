select
    versions.subscription_id,
    versions.version,
    versions.customer_id,
    versions.valid_from,
    versions.valid_to,
    subscriptions.today >= versions.valid_from and subscriptions.today < versions.valid_to as is_current,
    versions.status,
    versions.plan,
    cast(
        case when versions.is_annual then 'year' when not versions.is_annual then 'month' end as text
    ) as billing_interval,
    versions.currency,
    versions.seats
from {{ ref("int_subscription_versions") }} as versions
inner join {{ ref("int_subscriptions") }} as subscriptions on versions.subscription_id = subscriptions.subscription_id
