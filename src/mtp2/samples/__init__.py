"""From a table to second moments: checks, cleaning, treatments and correlations."""
