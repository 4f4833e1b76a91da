"""What each pump is doing: measurements, run state, flow and the operating point."""
