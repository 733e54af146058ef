"""What digs show: of the tools, of the defects that were measured, and so of the rest of the line."""
