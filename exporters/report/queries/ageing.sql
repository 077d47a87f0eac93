select
    age_band,
    reporting_currency as currency,
    count(*) as invoices,
    case when count(reporting_balance) = count(*) then sum(reporting_balance) end as balance
from marts.fct_receivables_ageing
group by age_band, reporting_currency
