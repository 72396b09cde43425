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
fahsai features: [site, --out, --model, --workspace]
fahsai forecast: [site, --at, --model, --workspace, --energy]
fahsai init: [files, --out, --kind, --name, --timezone, --latitude, --longitude, --capacity, --country,
  --sheet, --encoding, --force, --workspace, --weather]
fahsai monitor: [site, --at, --retrain, --no-retrain, --workspace]
fahsai promote: [site, model, --refit, --no-refit, --workspace]
fahsai read: [site, --workspace]
fahsai rollback: [site, --workspace]
fahsai serve: [sites, --prefect-port, --mlflow-port, --workspace, --port]
fahsai train: [sites, --models, --tune, --test-from, --out, --dask, --workspace, --promote, --no-promote,
  --label]
fahsai.ComparisonResult: [backtest, best, failures, findings, importance, leaderboard, metric, report,
  summary, trials]
fahsai.FahsaiError: []
fahsai.compare: [data at 0, models at 1, models optional, tune, tune optional, test_from, test_from optional,
  progress, progress optional, site_keys]
fahsai.features: [data at 0, model, model optional, progress, progress optional, site_keys]
flows.AuditResult: [findings, tables, report]
flows.CheckResult: [findings, blocker, report]
flows.FahsaiError: []
flows.FileOptions: [column, timezone, label, resolution, unit, date_order, sheet, encoding, decimal, days_ahead]
flows.FleetResult: [trained, failed]
flows.MonitorResult: [scores, alerts, retraining]
flows.PromotionResult: [site, version, previous, scores, summary]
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
flows.promote: [site at 0, model at 1, workspace at 2, workspace optional, refit at 3, refit optional]
flows.train: [site at 0, workspace at 1, workspace optional, models at 2, models optional, tune at 3,
  tune optional, test_from at 4, test_from optional, out at 5, out optional, only_if_changed at 6, only_if_changed
    optional, grid at 7, grid optional, promote at 8, promote optional, label at 9, label optional]
flows.train_fleet: [sites at 0, workspace at 1, workspace optional, models at 2, models optional, tune
    at 3, tune optional, test_from at 4, test_from optional, out at 5, out optional, dask at 6, dask optional,
  promote at 7, promote optional, label at 8, label optional]
forecast table: [site, model, issue_time, start, end, step, forecast, q05, q10, q25, q50, q75, q90, q95,
  unit, status]
forecaster: [Forecaster, Inputs, Prediction, QUANTILES, SEED]
forecaster.Forecaster: [Params, __init__, answers_when_stale, describe, describe_trials, fit, gives_quantiles,
  inputs, lookback, needs_readings, notices, online, predict, registered_as, restore, search, state, state_version,
  supplements, takes_turns, unfitted, unsuitable, update]
forecaster.Forecaster requires: [fit and predict and restore and state]
forecaster.Forecaster.__init__: [self at 0, params at 1, seed at 2, seed optional]
forecaster.Forecaster.describe: [self at 0, history at 1]
forecaster.Forecaster.describe_trials: [trials at 0]
forecaster.Forecaster.fit: [self at 0, history at 1]
forecaster.Forecaster.inputs: [self at 0, site at 1]
forecaster.Forecaster.lookback: [self at 0, site at 1]
forecaster.Forecaster.notices: [self at 0]
forecaster.Forecaster.predict: [self at 0, history at 1, issues at 2]
forecaster.Forecaster.restore: [self at 0, state at 1]
forecaster.Forecaster.search: [tuner at 0]
forecaster.Forecaster.state: [self at 0]
forecaster.Forecaster.supplements: [self at 0, history at 1, issue at 2]
forecaster.Forecaster.unfitted: [self at 0]
forecaster.Forecaster.unsuitable: [site at 0]
forecaster.Forecaster.update: [self at 0, history at 1]
forecaster.Inputs: [__init__, ahead, measured]
forecaster.Inputs.__init__: [self at 0, measured at 1, ahead at 2, ahead optional]
forecaster.Prediction: [__init__, point, quantiles]
forecaster.Prediction.__init__: [self at 0, point at 1, quantiles at 2, quantiles optional]
history: [ALWAYS_KNOWN, Floats, History, Rows, lagged, take]
history.History: [__init__, __len__, ahead, arrival, arrived, calendar, edges, end, horizon, issues, known_ahead,
  last_measured, measured, memo, observed, readings, retracted, row_at, scorable, shortened, site, stale,
  start, steps, truth, until, upcoming, values]
history.History.__init__: [self at 0, site at 1, horizon at 2, edges at 3, measured at 4, retracted at
    5, calendar at 6, ahead at 7, readings at 8]
history.History.__len__: [self at 0]
history.History.arrival: [self at 0, times at 1]
history.History.arrived: [self at 0, issues at 1]
history.History.issues: [self at 0, start at 1, end at 2, thinned at 3, thinned optional]
history.History.known_ahead: [self at 0, variable at 1, issues at 2, rows at 3, rows optional]
history.History.last_measured: [self at 0]
history.History.memo: [self at 0, key at 1, compute at 2]
history.History.observed: [self at 0, issues at 1, variable at 2, variable optional]
history.History.row_at: [self at 0, time at 1]
history.History.scorable: [self at 0]
history.History.shortened: [self at 0, horizon at 1]
history.History.stale: [self at 0, issues at 1, after at 2]
history.History.steps: [self at 0, issues at 1]
history.History.truth: [self at 0, variable at 1, variable optional]
history.History.until: [self at 0, time at 1]
history.History.upcoming: [self at 0, column at 1, issues at 2]
history.History.values: [self at 0, variable at 1]
history.lagged: [values at 0, issues at 1, lags at 2]
history.take: [values at 0, rows at 1]
load model adaptive: [correct_bias, half_life_days, hourly_half_life_days, ridge, hourly_ridge]
load model blend: [correct_bias, half_life_days, ridge, combination_half_life_days]
load model forest: [n_estimators, min_samples_split, min_samples_leaf, max_depth, max_features, max_rows,
  features]
load model foselm: [correct_bias, members, units, ridge, weight_range, relearn, forgetting]
load model linear: [alpha, features]
load model oselm: [correct_bias, members, units, ridge, weight_range, relearn, forgetting, start, noise,
  noise_level]
load model oselm_similarity: [correct_bias, members, units, ridge, weight_range, relearn, forgetting,
  start, noise, noise_level, threshold]
load model persistence: []
load model sarimax: [ar, diff, ma, seasonal_ar, seasonal_diff, seasonal_ma, joint, max_rows]
load model seasonal_naive: [days]
load model svr: [C, gamma, epsilon, max_rows, features]
load model xgboost: [n_estimators, max_depth, learning_rate, colsample_bytree, subsample, min_child_weight,
  gamma, reg_lambda, reg_alpha, features]
peak model ann: [hidden_units, penalty, members]
peak model ets: [trend]
peak model gp: [trend_years, level_years, outlier_sigmas]
peak model gp_se: [length_shape, length_scale, noise_degrees, noise_scale]
peak model sarimax: [ar, diff, ma, seasonal_ar, seasonal_diff, seasonal_ma]
peak model seasonal_naive: []
scores: [n, rmse, mae, mbe, nrmse, nmae, nmbe, rmse_of_mean, mae_of_mean, mbe_of_mean, mape, skill, coverage_90,
  coverage_80, coverage_50, width_90, interval_score, pinball, reference_skill, outage_days, rmse_with_outages,
  nrmse_with_outages, coverage_90_with_outages]
serving.load_model: [folder at 0]
serving.respond: [model at 0, request at 1, at at 2, at optional]
settings: [Settings, Zone, explain]
settings.Settings: [model_config]
settings.explain: [error at 0]
'site file: FeatureSettings': [lags, ema, daily_ema, fit_clear_sky, without]
'site file: Limit': [from, power]
'site file: Monitoring': [retrain, cool_down_days]
'site file: Period': [from, to]
'site file: Retention': [trainings, forecast_days, run_log_days]
'site file: Schedules': [train, forecast, monitor, check, audit]
'site file: Site': [name, kind, timezone, latitude, longitude, altitude, tilt, azimuth, capacity, country,
  resolution, horizon, issue_times, weather, limit, exclude, sources, features, tuning, models, schedules,
  retention, monitoring]
'site file: Source': [label, timezone, time, issue_time, where, columns, forecasts, units, sum_over, counter,
  scale, missing, decimal, date_order, ignore_offsets, delay, curtailed, database, table, query, path,
  sheet, encoding]
'site file: TrainSchedule': [cron, tune]
'site file: Tuning': [effort, folds, budget, method]
'site file: Weather': [provider, model, url]
solar model ann: [layers, width, epochs, learning_rate]
solar model ann_indirect: [layers, width, epochs, learning_rate]
solar model blend: [ridge_penalty, extra_trees, min_samples_leaf, boosting_rounds, learning_rate, max_depth,
  max_rows]
solar model climatology_persistence: []
solar model forest: [n_estimators, min_samples_split, min_samples_leaf, max_depth, max_features, max_rows,
  features]
solar model forest_indirect: [n_estimators, min_samples_split, min_samples_leaf, max_depth, max_features,
  max_rows, features]
solar model linear: [alpha, features]
solar model linear_indirect: [alpha, features]
solar model mars: [max_terms, max_degree, features]
solar model mars_indirect: [max_terms, max_degree, features]
solar model persistence: []
solar model physical: []
solar model pretrained: []
solar model sarima: [ar, diff, ma, seasonal_ar, seasonal_diff, seasonal_ma, recursive, forgetting, sun_scaled,
  hours]
solar model sarimax: [ar, diff, ma, seasonal_ar, seasonal_diff, seasonal_ma, joint, max_rows]
solar model smart_persistence: []
solar model svr: [C, gamma, epsilon, max_rows, features]
solar model svr_indirect: [C, gamma, epsilon, max_rows, features]
solar model xgboost: [n_estimators, max_depth, learning_rate, colsample_bytree, subsample, min_child_weight,
  gamma, reg_lambda, reg_alpha, features]
solar model xgboost_indirect: [n_estimators, max_depth, learning_rate, colsample_bytree, subsample, min_child_weight,
  gamma, reg_lambda, reg_alpha, features]
