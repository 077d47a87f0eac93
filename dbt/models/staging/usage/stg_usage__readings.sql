select * from {{ source("usage", "readings") }}
