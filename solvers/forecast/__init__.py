"""Load and VER forecasts by vintage, with no sight of the future."""
