"""Local Gaussian correlation (Berentsen, Støve, Tjøstheim and Nordbø 2012).

Near each point, a bivariate normal density is fitted to the rows, which are weighted by a kernel. Its correlation says
how strong the dependence is there. `estimate` has the public function, `design` the grid and the scale, `bandwidth` the
choice of kernel width, and `model` what a fitted copula predicts.
"""
