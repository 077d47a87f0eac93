select * from {{ source("ledger", "ledger_charges") }}
