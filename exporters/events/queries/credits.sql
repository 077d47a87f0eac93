select
    concat_ws('/', 'credit', draws.invoice_number, draws.credit_id) as key,
    'credit.applied' as event,
    cast(invoices.issue_date as timestamp) as occurred_at,
    draws.customer_id,
    draws.credit_id,
    draws.kind,
    draws.invoice_number,
    draws.currency,
    - sum(draws.amount) as amount
from built.fct_credit_ledger as draws
inner join built.fct_invoices as invoices on draws.invoice_number = invoices.invoice_number
where draws.entry_type = 'usage'
group by 1, 2, 3, 4, 5, 6, 7, 8
having sum(draws.amount) < 0
