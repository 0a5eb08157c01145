"""A module for each page: its plots, its views, its own components and its callbacks."""
