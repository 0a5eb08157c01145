"""The Dash components that every page is assembled from."""
