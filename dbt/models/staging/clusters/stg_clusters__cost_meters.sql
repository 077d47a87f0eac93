select * from {{ source("clusters", "cost_meters") }}
