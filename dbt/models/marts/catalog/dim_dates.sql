select
    days.local_date as calendar_date,
    {{ month_of("days.local_date") }} as month,
    cast(date_trunc('quarter', cast(days.local_date as timestamp)) as date) as quarter,
    cast(extract(year from days.local_date) as integer) as year,
    cast(date_trunc('week', cast(days.local_date as timestamp)) as date) as week,
    cast(extract(isodow from days.local_date) as integer) as day_of_week,
    days.local_date = {{ month_end("days.local_date") }} as is_month_end,
    days.local_date = settings.issue_date as is_as_of_date
from {{ ref("stg_calendar__days") }} as days
cross join {{ ref("stg_run__settings") }} as settings
where days.timezone = 'UTC'
