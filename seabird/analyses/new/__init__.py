"""`new`: what some field files hold, and a first model of them."""
