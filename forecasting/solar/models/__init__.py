"""The solar forecasters, and their registry."""

# Model name -> "module:Class", relative to `forecasting`. A model is imported only when used.
MODELS = {
    "persistence": "solar.models.baselines:Persistence",
    "smart_persistence": "solar.models.baselines:SmartPersistence",
    "climatology_persistence": "solar.models.climatology:ClimatologyPersistence",
    "physical": "solar.models.physical:Physical",
    "pretrained": "solar.models.blend.pretrained:Pretrained",
    "linear": "solar.models.per_step:Linear",
    "linear_indirect": "solar.models.per_step:LinearIndirect",
    "mars": "solar.models.per_step:Mars",
    "mars_indirect": "solar.models.per_step:MarsIndirect",
    "svr": "solar.models.per_step:Svr",
    "svr_indirect": "solar.models.per_step:SvrIndirect",
    "forest": "solar.models.per_step:Forest",
    "forest_indirect": "solar.models.per_step:ForestIndirect",
    "xgboost": "solar.models.per_step:Xgboost",
    "xgboost_indirect": "solar.models.per_step:XgboostIndirect",
    "ann": "solar.models.ann:Ann",
    "ann_indirect": "solar.models.ann:AnnIndirect",
    "sarima": "solar.models.sarima:Sarima",
    "sarimax": "solar.models.sarimax:SolarSarimax",
    "blend": "solar.models.blend:Blend",
}
