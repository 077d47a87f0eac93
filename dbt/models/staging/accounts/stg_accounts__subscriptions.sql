select
    subscription_id,
    customer_id,
    plan,
    start_date,
    coalesce(end_date, {{ forever() }}) as end_date,
    coalesce(seats, 1) as seats,
    billing_day,
    trial_end,
    "interval" as billing_interval,
    price_date
from {{ source("accounts", "subscriptions") }}
