"""From moments to a graph, and the pipeline that leads there from a table."""
