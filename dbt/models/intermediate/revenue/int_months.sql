{{ config(materialized="ephemeral") }}

select days.local_date as month, least({{ month_end("days.local_date") }}, settings.issue_date) as last_date
from {{ ref("stg_calendar__days") }} as days
cross join {{ ref("stg_run__settings") }} as settings
where days.timezone = 'UTC' and extract(day from days.local_date) = 1 and days.local_date <= settings.issue_date
