select
    invoices.status || '/' || invoices.invoice_number as key,
    'invoice.' || invoices.status as event,
    build.as_of as occurred_at,
    invoices.*
from built.fct_invoices as invoices
cross join built.dim_build as build
where invoices.status in ('paid', 'overdue')
