"""Order-entry clients and feed subscribers. Import them from `bzxsim`."""
