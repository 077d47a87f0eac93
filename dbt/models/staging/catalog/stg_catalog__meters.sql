select * from {{ source("catalog", "meters") }}
