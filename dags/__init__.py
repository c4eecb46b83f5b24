"""Airflow DAGs, and the plugin that monitors them: thin calls of the pipeline's stages."""
