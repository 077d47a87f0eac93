select *
from {{ ref("int_draft_taxes") }}
union all
select *
from {{ ref("int_credit_note_taxes") }}
