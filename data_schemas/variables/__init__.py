"""What a variable is: its name, its unit and its role."""
