select drafts.*, names.name, count(*) over () as total_rows
from marts.fct_projected_invoices as drafts
left join marts.dim_customers as names on drafts.customer_id = names.customer_id
where drafts.needs_review
order by abs(drafts.change_percent) desc nulls first, drafts.draft_id collate "C"
limit 10
