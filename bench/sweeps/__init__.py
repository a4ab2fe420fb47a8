"""Every method of both estimators beside scikit-learn, over many shapes."""
