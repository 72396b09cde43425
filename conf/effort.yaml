# How long each model takes to tune, fit and score, compared with the others. It is used only to
# estimate the time left. A model that is not listed counts as 1, and an indirect one as 2.
solar: {mars: 4, svr: 12, forest: 12, xgboost: 6, ann: 4, sarima: 5, sarimax: 3, blend: 10}
load:
  {oselm: 10, foselm: 12, oselm_similarity: 7, adaptive: 2, svr: 8, forest: 10, xgboost: 4,
   sarimax: 3, blend: 6}
peak: {ets: 2, sarimax: 9, ann: 7, gp_se: 5, gp: 4}
