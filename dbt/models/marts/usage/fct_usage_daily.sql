with
    readings as (
        select *, usage_date as local_date
        from {{ ref("int_customer_readings") }}
        where
            customer_id is not null
            and (env = 'prod' or (meter, env) in (select meter, env from {{ ref("stg_catalog__prices") }}))
    ),

    usage as ({{ usage_to_date("readings", ["customer_id", "timezone", "meter", "env", "local_date"]) }})

select
    usage.customer_id,
    usage.meter,
    usage.env,
    usage.usage_date,
    {{ metered_quantity("usage", "days.seconds", 1) }} as quantity
from usage
inner join
    {{ ref("stg_calendar__days") }} as days on usage.timezone = days.timezone and usage.usage_date = days.local_date
