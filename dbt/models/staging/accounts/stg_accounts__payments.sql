select
    payments.payment_id,
    payments.kind,
    cast(payments."date" as timestamp) as occurred_at,
    payments.customer_id,
    payments.invoice_number,
    payments.currency,
    {{ as_money("payments.amount") }} as amount,
    payments.reference
from {{ source("accounts", "payments") }} as payments
cross join {{ source("run", "run_settings") }} as settings
where payments."date" <= settings.as_of
