"""The flags of each command, and their help. These modules import nothing heavy, so that --help is quick.

`analysis`, `models`, `series`, `formulas` and `studies` each declare a group of commands. `shared` and `reading` have
the flags that several of them take. An older spelling of a flag still works, but is hidden from the help.
"""
