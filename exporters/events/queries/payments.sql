select
    concat_ws('/', kind, provider, payment_id) as key,
    case kind when 'payment' then 'payment.succeeded' else 'payment.failed' end as event,
    *
from built.fct_payments
where kind in ('payment', 'failure') and customer_id is not null and problem is null
