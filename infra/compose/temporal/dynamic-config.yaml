# The width of the id columns in Temporal's Postgres schema.
limit.maxIDLength:
  - value: 255
