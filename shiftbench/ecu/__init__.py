"""XCP and UDS around the controller, in portable Python: one source for `tcu` and the firmware."""
