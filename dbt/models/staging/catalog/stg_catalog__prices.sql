select * from {{ source("catalog", "prices") }}
