site_name: Fahsai
site_dir: build/manual
strict: true
theme: {name: readthedocs, highlightjs: false}  # highlighting would load scripts from the internet
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
nav:
  - Start: index.md
  - How to:
      - Try it: try-it.md
      - Forecast a plant: your-plant.md
      - Forecast a load: your-load.md
      - Features, tuning and your own models: workbench.md
      - Keep it running: operations.md
      - Feed another system: other-systems.md
      - Judge a forecast: your-vendor.md
      - Reproduce a study: studies.md
  - Reference:
      - commands.md
      - site-file.md
      - field.md
      - weather.md
      - reading.md
      - databases.md
      - overview.md
      - security.md
      - python.md
      - glossary.md
  - Methods:
      - methods.md
      - blend.md
      - solar.md
      - sarima.md
      - load.md
      - peak.md
      - audit.md
      - benchmarks-solar.md
      - benchmarks.md
      - architecture.md
