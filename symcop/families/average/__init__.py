"""The weighted mean of many copulas, which stands for a whole ranking."""
