select bills.*, days.cost_date
from {{ source("clusters", "cluster_bills") }} as bills
inner join
    {{ source("clusters", "cluster_bill_days") }} as days
    on bills.start_date = days.start_date
    and bills.end_date = days.end_date
