"""Trust-region descents on models of each residual and each constraint."""
