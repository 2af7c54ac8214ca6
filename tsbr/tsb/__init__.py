"""The Tightest Survival Band: band, grid, search and result."""
