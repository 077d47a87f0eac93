{{ config(tags="after_close") }}

select invoice_number, line_number, tier_number, above, up_to, quantity, billed_quantity, price, flat_fee, amount
from {{ ref("stg_ledger__tiers") }}
