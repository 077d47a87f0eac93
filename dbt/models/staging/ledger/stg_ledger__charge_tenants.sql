select * from {{ source("ledger", "ledger_charge_tenants") }}
