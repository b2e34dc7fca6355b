"""The fast method for slabs with upright walls: vertical modes in each region of the plan."""
