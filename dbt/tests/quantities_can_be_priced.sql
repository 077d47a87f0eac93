{{ config(meta={"dagster": {"ref": {"name": "int_rated_quantities"}}}) }}

select distinct
    used.period_id, rates.description, max(used.quantity) over (partition by used.period_id, used.rate_id) as quantity
from {{ ref("int_rated_quantities") }} as used
inner join {{ ref("stg_catalog__rates") }} as rates on used.rate_id = rates.rate_id
inner join {{ ref("stg_catalog__tiers") }} as tiers on used.rate_id = tiers.rate_id
where
    (tiers.up_to is null or tiers.up_to >= used.quantity)
    and cast(least(used.quantity, 1000000000000000000000) as decimal(38, 0)) * cast(ceil(tiers.price) as decimal(38, 0))
    >= 10000000000000000000
