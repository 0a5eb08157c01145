"""The page as Dash components. It is built once; the browser shows the panels a path needs."""
