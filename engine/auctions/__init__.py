"""Rule 11.23: five kinds of auction around one algorithm, `engine.auctions.clearing.clear`."""
