select * from {{ source("catalog", "rates") }}
