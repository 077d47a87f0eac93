with
    candidates as (
        select
            versions.subscription_id,
            versions.version,
            versions.customer_id,
            versions.valid_from,
            versions.valid_to,
            entitlements.kind,
            entitlements.name,
            entitlements.feature_value,
            entitlements.quota,
            entitlements.enforcement,
            entitlements.scope,
            entitlements.grace_percent,
            row_number() over (
                partition by versions.subscription_id, versions.version, entitlements.kind, entitlements.name
                order by entitlements.is_for_trial desc
            ) as preference
        from {{ ref("int_subscription_versions") }} as versions
        inner join {{ ref("stg_catalog__entitlements") }} as entitlements on versions.offer_id = entitlements.offer_id
        where versions.status = 'trialing' or not entitlements.is_for_trial
    )

select
    subscription_id,
    version,
    customer_id,
    valid_from,
    valid_to,
    kind,
    name,
    feature_value,
    quota,
    enforcement,
    scope,
    grace_percent
from candidates
where preference = 1
