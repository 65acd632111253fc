"""A synthetic survey of an alpine valley, whose truth is known."""
