select
    meter,
    description as name,
    unit,
    aggregation,
    is_gauge,
    {{ as_quantity("divide_by") }} as divide_by,
    string_agg(distinct feature_code, ', ' order by feature_code) as feature_codes
from {{ ref("stg_catalog__meters") }}
where is_current
group by meter, description, unit, aggregation, is_gauge, divide_by
