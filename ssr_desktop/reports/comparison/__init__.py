"""The views of a comparison, each as one screen."""
