"""Rules evaluated, the life cycle of alarms, their messages and causes."""
