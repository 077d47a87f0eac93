"""Event files and service logs. Every file is read as lines of text, and known again by their content."""
