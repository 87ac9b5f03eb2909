"""Lists and searches of the log, the runs and the loads."""
