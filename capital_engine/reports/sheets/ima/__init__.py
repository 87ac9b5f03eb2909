"""The sheets of FRTB's internal models approach."""
