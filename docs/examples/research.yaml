# yaml-language-server: $schema=../spec.schema.json
track:
  # Load the universe first: barkeep universes load sp500 membership.csv
  - universes: [sp500]
    symbols: ["XL?"]
    history: 2y
  - symbols: [SPY, QQQ]
    timeframes: [1m]
    history: 30d

stream: true

imports:
  vendor:
    url: https://data.example.com/daily.csv.gz?token=${VENDOR_TOKEN}
    every: 1d
    source: vendor

exports:
  research:
    format: parquet
    out: data/bars
    adjust: all
    every: 1d

retain:
  minuteBars: 90d
