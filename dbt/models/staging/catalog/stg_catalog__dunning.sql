select * from {{ source("catalog", "dunning") }}
