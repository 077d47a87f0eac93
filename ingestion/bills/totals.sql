select
    cluster, start_date, end_date, resource, cast(round(sum(amount), 12) as decimal(38, 12)) as amount, currency, origin
from claims
group by cluster, start_date, end_date, resource, currency, origin
order by cluster, start_date, end_date, resource, currency, origin
