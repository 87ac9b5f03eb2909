"""The use cases: load, run, batch, report and audit. `Workspace` is their public face."""
