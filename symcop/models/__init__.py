"""Joint models in the data's units: margins, return periods and risk measures."""
