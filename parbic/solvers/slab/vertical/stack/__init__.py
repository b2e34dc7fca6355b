"""What varies with the height: its basis, the modes of each region, and the flat layers beyond."""
