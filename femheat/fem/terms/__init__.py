"""The terms of the weak form, one kind to a file. `term.py` has their protocol."""
