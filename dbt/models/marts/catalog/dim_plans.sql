select
    offer_id,
    plan,
    plan_name,
    subscription_id,
    valid_from,
    valid_from <= settings.issue_date
    and coalesce(
        lead(valid_from) over (partition by plan, subscription_id, started_from order by valid_from)
        > settings.issue_date,
        true
    )
    and settings.issue_date >= started_from
    and settings.issue_date < started_before as is_current,
    started_from,
    started_before,
    currency,
    currency_digits,
    fee,
    annual_fee,
    seat_price,
    included_seats,
    commitment,
    trial_days
from {{ ref("stg_catalog__offers") }}
cross join {{ ref("stg_run__settings") }} as settings
