select * from {{ source("usage", "batches") }}
