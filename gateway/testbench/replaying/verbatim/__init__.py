"""`bzxsim replay --verbatim`: a capture's packets sent again as they are, with no exchange behind them."""
