"""The one way out for a number: it is accepted with its bound, or redone more precisely."""
