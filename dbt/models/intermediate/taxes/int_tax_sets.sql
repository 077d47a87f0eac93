select tax_set_id, tax_name, rate, tax_note
from {{ ref("int_customer_tax_rates") }}
union
select tax_set_id, tax_name, rate, tax_note
from {{ ref("stg_ledger__tax_sets") }}
