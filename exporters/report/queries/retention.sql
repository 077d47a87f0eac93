select * from marts.fct_retention_monthly where month between %s and %s order by month
