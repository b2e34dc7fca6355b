"""The derivatives of a mode by the frequency, the wavevector, the cell and a thin insert."""
