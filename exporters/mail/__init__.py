"""Email to customers: invoices, receipts and notices, each sent once."""

from exporters.mail.checking import check_templates
from exporters.mail.rendering import copy_templates
from exporters.mail.sending import send_mail

__all__ = ["check_templates", "copy_templates", "send_mail"]
