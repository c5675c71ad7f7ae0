"""The facade of the Fortran engine: `solve`, `Solver` and `scipy_method`."""
