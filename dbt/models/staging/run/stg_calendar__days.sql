select timezone, local_date, starts_at, ends_at, seconds, seconds_before from {{ source("run", "local_days") }}
