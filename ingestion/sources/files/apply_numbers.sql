update parsed
set properties = json_merge_patch(properties, json_object($name, numbers.plain))::varchar
from numbers
where parsed.record_id = numbers.record_id
