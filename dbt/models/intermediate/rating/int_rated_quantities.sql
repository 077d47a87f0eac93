with
    readings as (select * from {{ ref("int_charge_readings") }} where rate_id is not null),

    usage as ({{ usage_to_date("readings", ["period_id", "rate_id"]) }}),

    -- A cluster's bill has no landing time to be too late by, so its cost stays as billed once the period is final.
    -- So does usage that has been erased.
    as_billed as (
        select charges.period_id, rates.rate_id, coalesce(sum(billed.quantity), 0) as quantity
        from {{ ref("int_charges") }} as charges
        inner join {{ ref("int_periods") }} as periods on charges.period_id = periods.period_id
        cross join {{ ref("stg_run__settings") }} as settings
        inner join {{ ref("stg_catalog__prices") }} as prices on charges.price_id = prices.price_id
        inner join {{ ref("stg_catalog__rates") }} as rates on charges.price_id = rates.price_id
        left join
            {{ ref("stg_ledger__lines") }} as billed
            on charges.period_id || '/' || rates.rate_id = billed.item_id
            and not billed.is_reissued
        where
            (
                periods.adjustable_until < settings.as_of
                and prices.meter_id in (
                    select meter_id
                    from {{ ref("stg_catalog__meters") }}
                    where definition_id in (select definition_id from {{ ref("stg_clusters__cost_meters") }})
                )
            )
            or charges.period_id in (select period_id from {{ ref("stg_ledger__erased_periods") }})
        group by charges.period_id, rates.rate_id
    )

select
    charges.period_id,
    rates.rate_id,
    dates.through_date,
    coalesce(
        {{ as_quantity("as_billed.quantity") }},
        {% set so_far = metered_quantity("usage", "periods.cycle_seconds", "periods.cycle_end - periods.cycle_start") %}
        {% set seconds = "cast(extract(epoch from periods.ends_at - periods.starts_at) as bigint)" %}
        {# Less than a day is too little to go by. #}
        {% set elapsed = "greatest(cast(extract(epoch from settings.as_of - periods.starts_at) as bigint), 86400)" %}
        case
            when
                dates.through_date = {{ forever() }}
                and usage.aggregation in ('count', 'sum', 'time_weighted', 'daily_peak')
            then {{ as_quantity(divide(so_far ~ " * " ~ seconds, elapsed, 6, scale=12)) }}
            else {{ so_far }}
        end,
        0
    ) as quantity
from {{ ref("int_charges") }} as charges
inner join {{ ref("int_periods") }} as periods on charges.period_id = periods.period_id
inner join {{ ref("stg_catalog__rates") }} as rates on charges.price_id = rates.price_id
inner join {{ ref("int_rating_dates") }} as dates on charges.period_id = dates.period_id
cross join {{ ref("stg_run__settings") }} as settings
left join as_billed on charges.period_id = as_billed.period_id and rates.rate_id = as_billed.rate_id
left join
    usage
    on charges.period_id = usage.period_id
    and rates.rate_id = usage.rate_id
    and dates.through_date > usage.usage_date
    and dates.through_date <= coalesce(usage.next_usage_date, {{ forever() }})
