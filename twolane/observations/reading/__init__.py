"""From a detector file to one site's totals. `pipeline` calls the other modules in order."""
