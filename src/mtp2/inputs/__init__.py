"""What the caller gives: the table, the options and the pairs. It imports no other step."""
