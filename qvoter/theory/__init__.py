"""Rate equations and closed forms. Nothing here continues, simulates or draws."""
