"""What the search and the partition stand on: features, block fits and bit costs."""
