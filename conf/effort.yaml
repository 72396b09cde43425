# How long each model takes to tune, fit and score, compared with the others. It is used only to
# estimate the time left. A model that is not listed counts as 1. An indirect model counts as 2.
solar: {mars: 4, svr: 7, forest: 5, xgboost: 3, ann: 6, sarima: 5, blend: 13}
load: {linear: 2, svr: 8, forest: 8, xgboost: 4, oselm: 10, foselm: 12, oselm_similarity: 7, adaptive: 2, blend: 6}
peak: {ets: 2, ann: 7, gp_se: 5, gp: 4}
