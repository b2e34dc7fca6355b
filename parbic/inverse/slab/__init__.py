"""Designs of slabs: masks of holes, and named parameters. Internal."""
