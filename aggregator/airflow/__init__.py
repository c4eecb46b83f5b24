"""Airflow's operators, notices and plugin, and a local Airflow. Only `local` can be imported without Airflow."""
