select entry_date, entry_id, account_code, account, customer_id, currency, debit, credit
from marts.fct_journal_entries
where entry_date between %s and %s
order by entry_date, entry_id collate "C", currency, debit = 0, account collate "C", customer_id collate "C"
