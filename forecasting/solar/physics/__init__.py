"""The sun, the clear sky, and what a plant can give under them."""
