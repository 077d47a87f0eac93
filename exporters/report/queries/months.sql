-- A sum with a null among its parts is null, since leaving the part out would understate it.
select
    month,
    currency,
    case when count(revenue) = count(*) then sum(revenue) end as revenue,
    case when count(cost) = count(*) then sum(cost) end as cost,
    case when count(gross_margin) = count(*) then sum(gross_margin) end as margin,
    sum(cost) filter (where customer_id is null) as unattributed_cost,
    bool_or(is_estimate) as is_estimate
from marts.fct_gross_margin_monthly
where month between %s and %s
group by month, currency
order by month
