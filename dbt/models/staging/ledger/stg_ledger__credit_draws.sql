select draws.*, invoices.customer_id, invoices.currency, invoices.is_void
from {{ source("ledger", "ledger_credit_draws") }} as draws
inner join {{ ref("stg_ledger__invoices") }} as invoices on draws.invoice_number = invoices.invoice_number
