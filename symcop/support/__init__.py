"""Tools that every layer uses. Nothing here knows about copulas.

Arguments:  checks, seeds
Text:       text (for the terminal), writing (CSV and JSON), frames (pandas), progress
Files:      suffixes (which format), table_files, atomic (never half a file), stored_files (reading our own)
Running:    parallel, quiet (warnings)
"""
