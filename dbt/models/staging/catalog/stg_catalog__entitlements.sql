select * from {{ source("catalog", "entitlements") }}
