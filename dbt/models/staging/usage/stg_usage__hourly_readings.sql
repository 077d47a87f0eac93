select * from {{ source("usage", "hourly_readings") }}
