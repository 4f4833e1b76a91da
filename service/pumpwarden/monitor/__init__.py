"""The engine, the alarms' states and the store as one durable whole, which the daemon feeds and the outputs read."""
