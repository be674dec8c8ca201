"""`./scripts/realism`. It knows a market only by its feed, so that it checks the model from outside."""
