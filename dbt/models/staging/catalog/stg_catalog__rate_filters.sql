select * from {{ source("catalog", "rate_filters") }}
