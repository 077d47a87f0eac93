select * from {{ source("ledger", "ledger_invoice_tiers") }}
