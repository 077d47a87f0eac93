-- How many samples are new, and how many series began above zero without evidence of birth.
select count(*), count(distinct resource_id) filter (is_doubtful), min(resource_id) filter (is_doubtful) from samples
