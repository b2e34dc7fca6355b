"""One band over a plane of wavevectors or of two parameters, and the zeros of its radiation."""
