"""Rivers to run the models on: their reaches and channels, simple shapes, and Optimal Channel Networks."""
