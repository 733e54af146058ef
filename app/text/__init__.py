"""Results as people read them: units, headings, tables and what to do."""
