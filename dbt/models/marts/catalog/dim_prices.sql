with
    filters as (
        select
            rate_id,
            string_agg(
                dimension || '=' || dimension_value, ', ' order by dimension collate "C", dimension_value collate "C"
            ) as dimensions
        from {{ ref("stg_catalog__rate_filters") }}
        group by rate_id
    )

select
    plans.offer_id,
    plans.plan,
    plans.subscription_id,
    plans.is_current,
    prices.price_id,
    prices.meter,
    prices.env,
    rates.rate_number,
    filters.dimensions,
    rates.mode,
    tiers.tier_number,
    {{ as_quantity("tiers.above") }} as above,
    tiers.up_to,
    plans.currency,
    plans.currency_digits,
    tiers.price,
    {{ as_quantity("rates.per") }} as per,
    rates.round_up,
    tiers.flat_fee,
    prices.minimum,
    prices.maximum
from {{ ref("dim_plans") }} as plans
inner join {{ ref("stg_catalog__offer_charges") }} as charges on plans.offer_id = charges.offer_id
inner join {{ ref("stg_catalog__prices") }} as prices on charges.price_id = prices.price_id
inner join {{ ref("stg_catalog__rates") }} as rates on prices.price_id = rates.price_id
inner join {{ ref("stg_catalog__tiers") }} as tiers on rates.rate_id = tiers.rate_id
left join filters on rates.rate_id = filters.rate_id
