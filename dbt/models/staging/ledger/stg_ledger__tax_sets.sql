select * from {{ source("ledger", "ledger_tax_sets") }}
