# yaml-language-server: $schema=../spec.schema.json
track:
  - symbols: [AAPL, MSFT, NVDA, BRK.B, JPM]
    history: 2y
