"""Read a job as the engine does, edit a copy of it, and run it. These modules load the engine."""
