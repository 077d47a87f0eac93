-- One row per row of a batch that is not blank.
create or replace temporary table charges as
with
    texts as (select line, {{ cells }} from batch),

    cells as (select line, cell(columns(* exclude (line))) from texts),

    tagged as (select *, as_tags(cells.tags) as tag_object from cells)

select
    line,
    billedcost as billed_cost,
    effectivecost as effective_cost,
    upper(billingcurrency) as currency,
    billingperiodstart as billing_period,
    chargeperiodstart as start_text,
    chargeperiodend as end_text,
    billingaccountid as account_id,
    billingaccountname as account_name,
    subaccountid as sub_account_id,
    subaccountname as sub_account_name,
    servicename as service,
    servicecategory as category,
    resourceid as resource_id,
    resourcetype as resource_type,
    hash(lower(chargecategory), lower(chargeclass), chargedescription, skuid) as kind,
    tag_object as tags,
    case when tag_object is null then tagged.tags end as unread_tags
from tagged
where coalesce(billedcost, effectivecost, billingcurrency, chargeperiodstart, chargeperiodend, servicecategory) is not null
