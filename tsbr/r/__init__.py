"""The fits in R. Only this package imports rpy2, and only when a fit is asked for."""
