select source, batch, received, accepted, duplicates, rejected
from {{ ref("fct_ingestion_batches") }}
where received <> accepted + duplicates + rejected or least(accepted, duplicates, rejected) < 0
