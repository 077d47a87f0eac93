select table_name, column_name, lower(data_type) as data_type, numeric_precision, numeric_scale
from information_schema.columns
where table_schema = 'marts' and table_catalog = current_database()
order by table_name collate "C", ordinal_position
