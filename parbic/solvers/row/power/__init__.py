"""The energy that each part of a row holds, and the power that it absorbs."""
