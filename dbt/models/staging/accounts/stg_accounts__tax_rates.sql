select
    country,
    region,
    category as tax_category,
    name as tax_name,
    {{ as_percent("rate") }} as rate,
    coalesce(start_date, {{ earliest() }}) as start_date,
    coalesce(end_date, {{ forever() }}) as end_date
from {{ source("accounts", "tax_rates") }}
