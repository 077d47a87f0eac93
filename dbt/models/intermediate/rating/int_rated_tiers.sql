with
    reached as (
        select
            usage.period_id,
            usage.rate_id,
            usage.through_date,
            tiers.tier_number,
            tiers.above,
            tiers.up_to,
            tiers.price,
            tiers.flat_fee,
            rates.per,
            rates.round_up,
            case
                when rates.mode = 'volume' then usage.quantity else least(usage.quantity, tiers.up_to) - tiers.above
            end as quantity
        from {{ ref("int_rated_quantities") }} as usage
        inner join {{ ref("stg_catalog__rates") }} as rates on usage.rate_id = rates.rate_id
        inner join {{ ref("stg_catalog__tiers") }} as tiers on usage.rate_id = tiers.rate_id
        where
            (usage.quantity > tiers.above or tiers.tier_number = 1)
            and (rates.mode = 'graduated' or tiers.up_to is null or usage.quantity <= tiers.up_to)
    ),

    in_blocks as (
        select
            *,
            {% set blocks = "cast(" ~ divide("quantity", "per", 0, scale=6, round_up=true) ~ " as decimal(32, 0))" %}
            case
                when round_up then {{ as_quantity(blocks ~ " * per") }} else {{ as_quantity("quantity") }}
            end as billed_quantity
        from reached
    ),

    -- Dividing by `per` may not terminate, so the line adds these up first and divides once.
    priced as (select *, billed_quantity * price + per * flat_fee as amount_times_per from in_blocks)

select
    period_id,
    rate_id,
    through_date,
    tier_number,
    above,
    up_to,
    {{ as_quantity("quantity") }} as quantity,
    billed_quantity,
    price,
    flat_fee,
    amount_times_per,
    {{ divide("amount_times_per", "per", 12) }} as amount
from priced
