with
    paid as (
        select customer_id, coalesce(invoice_number, '') as invoice_number, max(occurred_at) as last_at
        from built.fct_payments
        where kind = 'payment'
        group by 1, 2
    )

select
    invoices.status || '/' || invoices.invoice_number as key,
    'invoice.' || invoices.status as event,
    case
        when invoices.status = 'overdue'
        then cast(invoices.due_date + 1 as timestamp)
        else greatest(cast(invoices.issue_date as timestamp), coalesce(named.last_at, on_account.last_at))
    end as occurred_at,
    invoices.*
from built.fct_invoices as invoices
left join paid as named on invoices.customer_id = named.customer_id and invoices.invoice_number = named.invoice_number
left join paid as on_account on invoices.customer_id = on_account.customer_id and on_account.invoice_number = ''
where invoices.status in ('paid', 'overdue')
