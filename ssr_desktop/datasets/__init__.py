"""Reading patient-level data: `formats` reads a file into `tables`, and `patients` summarises a stage."""
