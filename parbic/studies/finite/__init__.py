"""Devices as they are measured: a finite number of cells, and a beam of finite width."""
