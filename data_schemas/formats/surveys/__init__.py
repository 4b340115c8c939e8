"""Biological surveys: lists and tables of taxa, with their gear and effort."""
