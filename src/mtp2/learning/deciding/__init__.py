"""What `learn` decides around the tests: row scales, factors, signs and the background."""
