select * from {{ source("ledger", "ledger_quota_crossings") }}
