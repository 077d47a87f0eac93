with
    readings as (select * from {{ ref("int_charge_readings") }} where rate_id is not null),

    usage as ({{ usage_to_date("readings", ["period_id", "rate_id"]) }})

select
    charges.period_id,
    rates.rate_id,
    dates.through_date,
    coalesce(
        {{ metered_quantity("usage", "periods.cycle_seconds", "periods.cycle_end - periods.cycle_start") }}, 0
    ) as quantity
from {{ ref("int_charges") }} as charges
inner join {{ ref("int_periods") }} as periods on charges.period_id = periods.period_id
inner join {{ ref("stg_catalog__rates") }} as rates on charges.price_id = rates.price_id
inner join {{ ref("int_rating_dates") }} as dates on charges.period_id = dates.period_id
left join
    usage
    on charges.period_id = usage.period_id
    and rates.rate_id = usage.rate_id
    and dates.through_date > usage.usage_date
    and dates.through_date <= coalesce(usage.next_usage_date, {{ forever() }})
