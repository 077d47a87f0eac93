select * from {{ source("ledger", "ledger_provider_states") }}
