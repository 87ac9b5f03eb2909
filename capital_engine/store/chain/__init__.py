"""The hash chain, and the one route by which rows are written under it and read back checked."""
