"""The formats in which agencies offer their downloads."""
