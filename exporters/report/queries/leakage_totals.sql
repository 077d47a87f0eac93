select currency, sum(list_value) as list_value, sum(records) as records
from marts.fct_revenue_leakage
group by currency
order by currency nulls last
