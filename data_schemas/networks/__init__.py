"""River networks, from maps and from tables of reaches; and food webs."""
