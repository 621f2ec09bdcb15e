"""Benders decomposition of continuous recourse, with cuts that outlive the request that found them."""
