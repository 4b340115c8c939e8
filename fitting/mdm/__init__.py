"""The metacommunity dynamics model, as a fitted model."""
