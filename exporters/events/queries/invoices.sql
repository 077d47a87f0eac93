select 'invoice/' || invoice_number as key, 'invoice.created' as event, cast(issue_date as timestamp) as occurred_at, *
from built.fct_invoices
