"""Tables, figures and warnings on a stage's data: each row's disposition, and the outcome by arm."""
