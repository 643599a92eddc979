"""Related graphs: one for each group or window of a table, and what differs between them."""
