"""The analyses of one real trial: interim decisions, unplanned recalculation, final test and estimates."""
