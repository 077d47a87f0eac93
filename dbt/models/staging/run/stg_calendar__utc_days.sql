select
    days.timezone,
    cast(days.starts_at as date) + offsets.later as utc_date,
    days.local_date,
    days.starts_at,
    days.ends_at
from {{ source("run", "local_days") }} as days
cross join (values (0), (1), (2)) as offsets(later)
where cast(days.starts_at as date) + offsets.later < days.ends_at
