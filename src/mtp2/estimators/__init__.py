"""scikit-learn's face on the pipeline."""
