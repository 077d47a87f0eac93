-- It is issued with its line, so that late usage moves no revenue between days, and `explain` shows what was billed.
with
    readings as (
        select *
        from {{ ref("int_charge_readings") }}
        where rate_id is not null and period_id in (select period_id from {{ ref("int_periods") }} where is_open)
    ),

    usage as ({{ usage_to_date("readings", ["period_id", "rate_id"]) }}),

    so_far as (
        select
            usage.period_id,
            usage.rate_id,
            usage.usage_date - periods.period_start as day_number,
            {{ metered_quantity("usage", "periods.cycle_seconds", "periods.cycle_end - periods.cycle_start") }}
            as quantity
        from usage
        inner join {{ ref("int_periods") }} as periods on usage.period_id = periods.period_id
    ),

    steps as (
        select
            *, quantity - coalesce(lag(quantity) over (partition by period_id, rate_id order by day_number), 0) as step
        from so_far
    )

select
    period_id || '/' || rate_id as item_id,
    string_agg(
        day_number || ':' || rtrim(rtrim(cast({{ as_quantity("step") }} as text), '0'), '.'), ' ' order by day_number
    ) as daily_usage
from steps
where step <> 0
group by period_id, rate_id
