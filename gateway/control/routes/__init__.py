"""The handlers of the routes in `bzxsim.routes`. Importing a module here registers its handlers."""
