"""Update rules, each a way to fill one table of flip rates."""
