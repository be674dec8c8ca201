"""`bzxsim hunt`: rounds of requests and moves, played to find where a client and the exchange disagree."""
