"""The layouts of every feed message and of BOE, from the tables that encode them."""
