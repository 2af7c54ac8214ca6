"""The designs of the paper's studies, and its printed figures."""
