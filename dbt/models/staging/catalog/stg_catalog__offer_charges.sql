select * from {{ source("catalog", "offer_charges") }}
