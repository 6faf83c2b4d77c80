"""The methods that users name. This layer joins the solvers, which do not import each other."""
