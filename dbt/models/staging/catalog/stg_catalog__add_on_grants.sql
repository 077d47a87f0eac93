select * from {{ source("catalog", "add_on_grants") }}
