select * from {{ source("accounts", "customers") }}
