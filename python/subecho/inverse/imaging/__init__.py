"""Images without a fit: the paper's, migration, phase retrieval, peaks and the default region."""
