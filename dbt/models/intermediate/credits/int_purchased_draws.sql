{% set payable %} select draft_id, total as amount from {{ ref("int_draft_totals") }} {% endset %}

{{ draw_credits("purchased", payable) }}
