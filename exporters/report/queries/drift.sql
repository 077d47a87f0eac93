select figures.*, names.name, count(*) over () as total_rows
from marts.fct_stripe_reconciliation as figures
left join marts.dim_customers as names on figures.customer_id = names.customer_id
where figures.status = 'drift'
order by
    figures.period_start desc nulls last, figures.customer_id collate "C", figures.kind, figures.subject collate "C"
limit 10
