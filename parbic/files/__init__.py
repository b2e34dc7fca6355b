"""Case files, outlines, stored results and exports. Internal."""
