"""Each table, declared once with its columns, key and references; and what each stage needs and adds."""
