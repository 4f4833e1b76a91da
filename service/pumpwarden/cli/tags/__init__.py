"""What `pumpwarden tags` finds in brokers, servers and history files, and what it says of that."""
