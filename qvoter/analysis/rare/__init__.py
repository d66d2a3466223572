"""What plain runs hardly ever see: the stationary law's valleys, and passages over them."""
