"""How algae answer to nutrients, and their consumers to food: physiology that the records update."""
