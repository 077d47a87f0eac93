select
    customer_id,
    "percent" as percent_off,
    {{ as_money("amount") }} as amount,
    currency,
    coalesce(start_date, {{ earliest() }}) as start_date,
    coalesce(end_date, {{ forever() }}) as end_date
from {{ source("accounts", "discounts") }}
