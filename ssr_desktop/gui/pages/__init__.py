"""The window's pages. A page that needs several files has a folder."""
