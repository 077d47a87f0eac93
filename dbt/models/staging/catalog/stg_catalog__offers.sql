select
    offer_id,
    plan,
    plan_name,
    subscription_id,
    coalesce(valid_from, {{ earliest() }}) as valid_from,
    is_for_new_only,
    currency,
    currency_digits,
    tax_category,
    fee,
    annual_fee,
    seat_price,
    included_seats,
    commitment,
    trial_days,
    after_trial,
    free_plan
from {{ source("catalog", "offers") }}
