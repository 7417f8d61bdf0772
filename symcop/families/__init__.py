"""One file or folder for each kind of family; `names` finds them."""
