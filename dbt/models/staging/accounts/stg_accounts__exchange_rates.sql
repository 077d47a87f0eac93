with rates as (select * from {{ source("accounts", "exchange_rates") }})

select "date" as rate_date, currency, rate
from rates
where currency <> base
union
select "date", base, {{ as_exact(1) }}
from rates
