with
    overdue as (
        select
            customer_id,
            currency,
            sum(balance) as balance,
            case when count(reporting_balance) = count(*) then sum(reporting_balance) end as reporting_balance,
            count(*) as invoices,
            max(days_overdue) as days_overdue
        from marts.fct_receivables_ageing
        where days_overdue > 0
        group by customer_id, currency
    )
select overdue.*, names.name, count(*) over () as total_rows
from overdue
left join marts.dim_customers as names on overdue.customer_id = names.customer_id
order by overdue.reporting_balance desc nulls last, overdue.customer_id collate "C", overdue.currency
limit 10
