select
    subscription_id,
    user_id,
    role,
    env,
    coalesce(start_date, {{ earliest() }}) as start_date,
    coalesce(end_date, {{ forever() }}) as end_date
from {{ source("accounts", "seats") }}
