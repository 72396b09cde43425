# Schedules that a site file does not set, as cron lines in the site's zone.
# Forecasts run once per interval; checks and audits only when someone starts them.
schedules:
  train: "0 2 * * 1"
  monitor: "30 0 * * *"
