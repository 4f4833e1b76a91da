"""What each pump usually does, and how far it is from that."""
