"""The estimators. Importing one imports scikit-learn, where that is installed."""
