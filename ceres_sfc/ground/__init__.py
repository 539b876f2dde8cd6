"""Quality control and analysis of ground and ship radiometers."""
