estimators.mars.Mars: [max_terms at 0, max_terms optional, max_degree at 1, max_degree optional, penalty
    at 2, penalty optional, max_knots at 3, max_knots optional, tol at 4, tol optional]
estimators.mars.Mars.fit: [self at 0, X at 1, y at 2]
estimators.mars.Mars.predict: [self at 0, X at 1]
estimators.oselm.OSELM: [members at 0, members optional, units at 1, units optional, ridge at 2, ridge
    optional, weight_range at 3, weight_range optional, start at 4, start optional, noise at 5, noise
    optional, noise_level at 6, noise_level optional, relearn at 7, relearn optional, forgetting at 8,
  forgetting optional, random_state at 9, random_state optional]
estimators.oselm.OSELM.fit: [self at 0, X at 1, y at 2]
estimators.oselm.OSELM.partial_fit: [self at 0, X at 1, y at 2]
estimators.oselm.OSELM.predict: [self at 0, X at 1]
estimators.sarima.Order: [ar at 0, ar optional, diff at 1, diff optional, ma at 2, ma optional, seasonal_ar
    at 3, seasonal_ar optional, seasonal_diff at 4, seasonal_diff optional, seasonal_ma at 5, seasonal_ma
    optional, period at 6, period optional]
estimators.sarima.RecursiveSarima.forecast: [self at 0, steps at 1]
estimators.sarima.RecursiveSarima.start: [fit at 0, forgetting at 1, forgetting optional]
estimators.sarima.RecursiveSarima.track: [self at 0, values at 1, weights at 2, weights optional]
estimators.sarima.fit_conditional: [values at 0, order at 1, weights at 2, weights optional]
fahsai audit: [sites, --forecasts, --live, --out, --coverage, --models, --since, --until, --apply, --column,
  --timezone, --label, --resolution, --unit, --date-order, --sheet, --encoding, --decimal, --days-ahead,
  --workspace]
fahsai check: [site, --workspace]
fahsai demo: [--kind, --models, --tune, --out, --workspace, --serve, --port, --prefect-port, --mlflow-port]
fahsai forecast: [site, --at, --model, --workspace, --energy]
fahsai init: [files, --out, --kind, --name, --timezone, --latitude, --longitude, --capacity, --country,
  --sheet, --encoding, --force, --workspace, --weather]
fahsai monitor: [site, --at, --retrain, --no-retrain, --workspace]
fahsai read: [site, --workspace]
fahsai rollback: [site, --workspace]
fahsai serve: [sites, --prefect-port, --mlflow-port, --workspace, --port]
fahsai train: [sites, --models, --tune, --test-from, --out, --dask, --workspace]
flows.AuditResult: [findings, tables, report]
flows.CheckResult: [findings, blocker, report]
flows.FahsaiError: []
flows.FileOptions: [column, timezone, label, resolution, unit, date_order, sheet, encoding, decimal, days_ahead]
flows.FleetResult: [trained, failed]
flows.MonitorResult: [scores, alerts, retraining]
flows.TrainingResult: [site, leaderboard, metric, promoted, summary, failures, report, mlflow_run_id]
flows.audit: [site at 0, workspace at 1, workspace optional, forecasts at 2, forecasts optional, live
    at 3, live optional, coverage at 4, coverage optional, models at 5, models optional, since at 6, since
    optional, until at 7, until optional, apply at 8, apply optional, out at 9, out optional, other_sites
    at 10, other_sites optional, file_options at 11, file_options optional]
flows.check: [site at 0, workspace at 1, workspace optional]
flows.forecast: [site at 0, workspace at 1, workspace optional, at at 2, at optional, model at 3, model
    optional]
flows.monitor: [site at 0, workspace at 1, workspace optional, at at 2, at optional, retrain at 3, retrain
    optional]
flows.train: [site at 0, workspace at 1, workspace optional, models at 2, models optional, tune at 3,
  tune optional, test_from at 4, test_from optional, out at 5, out optional, only_if_changed at 6, only_if_changed
    optional]
flows.train_fleet: [sites at 0, workspace at 1, workspace optional, models at 2, models optional, tune
    at 3, tune optional, test_from at 4, test_from optional, out at 5, out optional, dask at 6, dask optional]
forecast table: [site, model, issue_time, start, end, step, forecast, q05, q10, q25, q50, q75, q90, q95,
  unit, status]
load model adaptive: [correct_bias, half_life_days, hourly_half_life_days, ridge, hourly_ridge]
load model blend: [correct_bias, half_life_days, ridge, combination_half_life_days]
load model foselm: [correct_bias, members, units, ridge, weight_range, relearn, forgetting]
load model oselm: [correct_bias, members, units, ridge, weight_range, relearn, forgetting, start, noise,
  noise_level]
load model oselm_similarity: [correct_bias, members, units, ridge, weight_range, relearn, forgetting,
  start, noise, noise_level, threshold]
load model persistence: []
load model seasonal_naive: [days]
peak model ann: [hidden_units, penalty, members]
peak model ets: [trend]
peak model gp: [trend_years, level_years, outlier_sigmas]
peak model gp_se: [length_shape, length_scale, noise_degrees, noise_scale]
peak model seasonal_naive: []
scores: [n, rmse, mae, mbe, nrmse, nmae, nmbe, rmse_of_mean, mae_of_mean, mbe_of_mean, mape, skill, coverage_90,
  coverage_80, coverage_50, width_90, interval_score, pinball, reference_skill, outage_days, rmse_with_outages,
  nrmse_with_outages, coverage_90_with_outages]
serving.load_model: [folder at 0]
serving.respond: [model at 0, request at 1, at at 2, at optional]
'site file: Limit': [from, power]
'site file: Monitoring': [retrain, cool_down_days]
'site file: Period': [from, to]
'site file: Retention': [trainings, forecast_days, run_log_days]
'site file: Schedules': [train, forecast, monitor, check, audit]
'site file: Site': [name, kind, timezone, latitude, longitude, altitude, tilt, azimuth, capacity, country,
  resolution, horizon, issue_times, weather, limit, exclude, sources, models, schedules, retention, monitoring]
'site file: Source': [path, database, table, query, label, timezone, time, issue_time, where, columns,
  forecasts, units, sum_over, counter, scale, missing, sheet, encoding, decimal, date_order, ignore_offsets,
  delay, curtailed]
'site file: Weather': [provider, model, url]
solar model ann: [layers, width, epochs, learning_rate]
solar model ann_indirect: [layers, width, epochs, learning_rate]
solar model blend: [ridge_penalty, extra_trees, min_samples_leaf, boosting_rounds, learning_rate, max_depth,
  max_rows]
solar model climatology_persistence: []
solar model forest: [n_estimators, min_samples_split, min_samples_leaf, max_depth, max_features]
solar model forest_indirect: [n_estimators, min_samples_split, min_samples_leaf, max_depth, max_features]
solar model linear: []
solar model linear_indirect: []
solar model mars: [max_terms, max_degree]
solar model mars_indirect: [max_terms, max_degree]
solar model persistence: []
solar model physical: []
solar model pretrained: []
solar model sarima: [ar, diff, ma, seasonal_ar, seasonal_diff, seasonal_ma, recursive, forgetting, sun_scaled,
  hours]
solar model smart_persistence: []
solar model svr: [C, gamma, epsilon, max_rows]
solar model svr_indirect: [C, gamma, epsilon, max_rows]
solar model xgboost: [n_estimators, max_depth, learning_rate, colsample_bytree, subsample]
solar model xgboost_indirect: [n_estimators, max_depth, learning_rate, colsample_bytree, subsample]
