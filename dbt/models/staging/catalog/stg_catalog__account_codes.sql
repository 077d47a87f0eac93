select * from {{ source("catalog", "account_codes") }}
