"""Reports, figures and tables as files. Only this package, below the window, loads Qt."""
