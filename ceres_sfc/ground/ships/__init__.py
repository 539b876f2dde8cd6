"""Guo and Coakley's (2008) checks of a ship's radiometers, which need no satellite."""
