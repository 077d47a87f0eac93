select accounts.*, names.name, count(*) over () as total_rows
from marts.fct_account_status as accounts
left join marts.dim_customers as names on accounts.customer_id = names.customer_id
where accounts.is_current and accounts.reason <> 'no_subscription'
order by accounts.days_late desc nulls last, accounts.customer_id collate "C"
limit 10
