"""The processes that commands start: Prefect, MLflow, the overview and the worker."""
