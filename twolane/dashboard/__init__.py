"""The web page and its server. Nothing here is public but the routes and the URL parameters."""
