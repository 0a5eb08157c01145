"""From one site's totals to a fitted model. `pipeline` calls the other modules in order."""
