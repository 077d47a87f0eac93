select *, count(*) over () as total_rows
from marts.fct_ingestion_audit
order by rejected desc, source collate "C"
limit 20
