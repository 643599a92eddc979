"""`fit`: the penalised graph of the data as it stands, the choice of alpha, and resampling."""
