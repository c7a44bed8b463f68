"""Clients deposit through two replicas of each service while things break around them."""
