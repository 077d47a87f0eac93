select * from {{ source("catalog", "seat_rules") }}
