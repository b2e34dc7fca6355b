"""How `spectrum` shares out its samples, and keeps them."""
