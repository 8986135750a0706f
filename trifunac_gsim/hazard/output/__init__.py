"""Text, figures and the report. They read only the table of a study, and need no engine."""
