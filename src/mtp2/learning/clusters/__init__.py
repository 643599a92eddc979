"""A graph of exactly k connected components: choosing them, then connecting each."""
