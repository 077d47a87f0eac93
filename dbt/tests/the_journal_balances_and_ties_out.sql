{{ config(meta={"dagster": {"ref": {"name": "fct_journal_entries"}}}) }}

with
    journal as (select * from {{ ref("fct_journal_entries") }}),

    -- Each pair of lines is the same money seen twice, once with a minus sign.
    differences as (
        select entry_id as subject, currency, debit - credit as amount
        from journal
        union all
        select 'deferred revenue of ' || customer_id, currency, credit - debit
        from journal
        where account = 'deferred_revenue'
        union all
        select 'deferred revenue of ' || customer_id, currency, - amount
        from {{ ref("fct_revenue_daily") }}
        where not is_recognised and revenue_date >= billed_on
        union all
        select 'unbilled revenue of ' || customer_id, currency, debit - credit
        from journal
        where account = 'unbilled_revenue'
        union all
        select 'unbilled revenue of ' || customer_id, currency, - amount
        from {{ ref("fct_revenue_daily") }}
        where billed_on is null
    )

select subject, currency, sum(amount) as difference
from differences
group by subject, currency
having sum(amount) <> 0
