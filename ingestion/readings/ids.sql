select record_id, day, tenant_id, usage_id, id_source, hash(tenant_id, usage_id) as id_hash
from {{ records }}
where usage_id is not null and ({{ rounds }} = 1 or id_hash % {{ rounds }} = {{ turn }})
