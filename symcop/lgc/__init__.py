"""Local Gaussian correlation (Berentsen, Støve, Tjøstheim and Nordbø 2012)."""
