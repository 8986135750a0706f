"""From a calculation, or a table of intensities, to the one table of a study."""
