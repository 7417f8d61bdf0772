"""The Gaussian and t copulas. Throughout the folder, a df of None stands for the Gaussian.

The *score* of a coordinate u is its quantile under the normal or t law.
"""
