"""How algae answer to nutrients and light, and their consumers to food: physiology that the records update."""
