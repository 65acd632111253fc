"""The Processing provider, whose algorithms are made from the description of the tools."""
