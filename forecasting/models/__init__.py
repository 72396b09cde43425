"""What all models share: their interface, their intervals and the forecast table."""
