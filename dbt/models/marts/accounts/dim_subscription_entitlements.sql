select
    versions.subscription_id,
    versions.version,
    versions.customer_id,
    versions.valid_from,
    versions.valid_to,
    granted.kind,
    granted.name,
    granted.feature_value,
    granted.quota,
    granted.enforcement,
    granted.scope,
    granted.grace_percent
from {{ ref("int_subscription_versions") }} as versions
inner join
    {{ ref("dim_plan_entitlements") }} as granted
    on versions.offer_id = granted.offer_id
    and (versions.status = 'trialing') = granted.is_trial
where granted.kind <> 'quota' or granted.quota is not null
