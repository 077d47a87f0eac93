select
    credit_id,
    customer_id,
    kind,
    {{ as_money("amount") }} as amount,
    currency,
    valid_from,
    coalesce(expires_on, {{ forever() }}) as expires_on,
    priority
from {{ source("accounts", "credits") }}
