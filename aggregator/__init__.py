"""The application: settings, the pipeline's stages, the command line and the demo."""
