"""The fully nonlinear solver: surface operator, potential solve and time stepping."""
