"""The nightly batch, and what it tells its reader."""
