select status, count(*) as figures from marts.fct_stripe_reconciliation group by status
