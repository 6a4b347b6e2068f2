"""From a whole take to the times of its notes, with metrics and exports."""
