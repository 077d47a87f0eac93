select
    bought.subscription_id || '/' || bought.add_on || '/' || cast(bought.start_date as text) as purchase_id,
    bought.subscription_id,
    bought.add_on,
    bought.start_date,
    coalesce(bought.end_date, {{ forever() }}) as end_date,
    bought.quantity,
    coalesce(bought.price, listed.price) as price,
    listed.description,
    listed.is_recurring,
    listed.currency,
    listed.currency_digits,
    listed.tax_category
from {{ source("accounts", "add_ons") }} as bought
inner join {{ source("catalog", "add_on_prices") }} as listed on bought.add_on = listed.add_on
