"""Any CF-annotated file or Dataset, and tables."""
