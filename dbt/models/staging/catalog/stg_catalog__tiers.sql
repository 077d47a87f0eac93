select
    rate_id,
    tier_number,
    coalesce(lag(up_to) over (partition by rate_id order by tier_number), 0) as above,
    up_to,
    price,
    flat_fee
from {{ source("catalog", "tiers") }}
