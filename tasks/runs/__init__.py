"""What the runs of every flow share: their site, log, progress and page in Prefect."""
