"""Plotly figures, for the page and for notebooks alike. Nothing here imports Dash."""
