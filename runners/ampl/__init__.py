"""AMPL's protocol for solvers, which Pyomo and JuMP speak too."""
