{{ config(materialized="ephemeral") }}

select
    offer_id,
    meter,
    coalesce(lag(up_to) over (partition by offer_id, meter order by tier_number), 0) as from_quantity,
    up_to,
    price,
    per,
    currency
from {{ ref("dim_prices") }}
where dimensions is null and price > 0
