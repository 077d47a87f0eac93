"""The asset graph, its jobs and schedules. Assets stay thin: the work is done in the layers below."""
